// Files inside Python packages, fetched once into the cache.
import {execFileSync} from 'node:child_process';
import {existsSync, readdirSync, renameSync} from 'node:fs';
import {join} from 'node:path';
import {CACHE} from '../models/cache.js';

export const MEDIAPIPE = 'mediapipe==0.10.14';

const DOWNLOAD = ['-m', 'pip', 'download', '--quiet', '--no-deps', '--only-binary=:all:', '--python-version=3.11'];

export function python(...parameters: string[]): string {
  return execFileSync(process.env.PYTHON ?? 'python3', parameters, {encoding: 'utf8'}).trim();
}

/** The folder that holds the package's files. Nothing in it is installed or run. */
export function unpackedWheel(requirement: string): string {
  const folder = join(CACHE, 'wheels', requirement);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    python(...DOWNLOAD, '-d', partial, requirement);
    const wheel = readdirSync(partial).find(name => name.endsWith('.whl'))!;
    python('-m', 'zipfile', '--extract', join(partial, wheel), partial);
    renameSync(partial, folder);
  }
  return folder;
}
