// The files that Python makes. They are kept until their script or what it reads changes.
import {spawnSync} from 'node:child_process';
import {createHash} from 'node:crypto';
import {existsSync, readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {pathOf} from './cache.js';
import type {Row} from './catalog.js';
import type {Entrant} from './entrants.js';

const FOLDER = 'bench/models/python';
const SCRIPTS = {litert: 'to_tflite.py', onnx: 'to_onnx.py'};
const ADVICE = `To add them:
  python3 -m venv <folder> && <folder>/bin/pip install -r ${FOLDER}/requirements.txt
  PYTHON=<folder>/bin/python npm run bench:models`;

function keyOf(model: Row, script: string): string {
  const code = [script, 'steps.py', 'requirements.txt'].map(name => join(FOLDER, name));
  const data = ['steps.json', 'steps.bin', 'samples.bin'].map(name => pathOf(model, name));
  return [...code, ...data.filter(path => existsSync(path))]
    .reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256'))
    .digest('hex');
}

function keyPath(model: Row, script: string): string {
  return pathOf(model, `${script}.key`);
}

function isCached(model: Row, script: string, files: string[]): boolean {
  const paths = [keyPath(model, script), ...files.map(file => pathOf(model, file))];
  return paths.every(path => existsSync(path)) && readFileSync(paths[0], 'utf8') === keyOf(model, script);
}

/** Gives the reason if Python or one of its packages is missing, and throws at any other failure. */
function tryScript(script: string, models: Row[]): string | undefined {
  console.error(`Running ${script} for ${models.map(({id}) => id).join(', ')}`);
  const python = process.env.PYTHON || 'python3';
  const args = [join(FOLDER, script), ...models.map(model => pathOf(model))];
  const {status, error, stderr} = spawnSync(python, args, {encoding: 'utf8', maxBuffer: Infinity});
  if (error) return `${python} did not start (${error.message})`;
  if (status !== 0) {
    const missing = /No module named '(.+)'/.exec(stderr);
    if (missing) return `${python} has no module ${missing[1]}`;
    throw new Error(`${script} failed:\n${stderr.slice(-2000)}`);
  }
  for (const model of models) writeFileSync(keyPath(model, script), keyOf(model, script));
}

/** Makes the files that the cache lacks. If it cannot, it prints why `users` are left out, and gives false. */
export function makeWithPython(script: string, models: Row[], files: string[], users: string): boolean {
  const stale = models.filter(model => !isCached(model, script, files));
  const reason = stale.length > 0 && tryScript(script, stale);
  if (reason) console.log(`Leaving out ${users}: ${reason}, so ${script} cannot run.\n${ADVICE}\n`);
  return !reason;
}

/** The entrants whose files could be made. */
export function keepThoseWithFiles(entrants: Entrant[], models: Row[]): Entrant[] {
  const leftOut = Object.entries(SCRIPTS).flatMap(([runtime, script]) => {
    const readers = entrants.filter(entrant => entrant.runtime === runtime);
    const files = readers.map(({file}) => file);
    const names = readers.map(({name}) => name).join(' and ');
    return readers.length === 0 || makeWithPython(script, models, files, names) ? [] : readers;
  });
  return entrants.filter(entrant => !leftOut.includes(entrant));
}
