// The files that Python makes. They are kept until their script or what it reads changes.
import {spawnSync} from 'node:child_process';
import {createHash} from 'node:crypto';
import {existsSync, readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {pathOf} from './cache.js';
import type {BenchModel} from './catalog.js';
import type {Entrant} from './entrants.js';

const FOLDER = 'bench/models/python';
const SCRIPTS = {litert: 'to_tflite.py', onnx: 'to_onnx.py'};
const ADVICE = `To add them:
  python3 -m venv <folder> && <folder>/bin/pip install -r ${FOLDER}/requirements.txt
  PYTHON=<folder>/bin/python npm run bench:models`;

function keyOf(model: BenchModel, script: string): string {
  const code = [script, 'steps.py', 'requirements.txt'].map(name => join(FOLDER, name));
  const data = ['steps.json', 'steps.bin', 'samples.bin'].map(name => pathOf(model, name));
  return [...code, ...data].reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256')).digest('hex');
}

function keyPath(model: BenchModel, script: string): string {
  return pathOf(model, `${script}.key`);
}

function isCached(model: BenchModel, script: string, readers: Entrant[]): boolean {
  const paths = [keyPath(model, script), ...readers.map(({file}) => pathOf(model, file))];
  return paths.every(path => existsSync(path)) && readFileSync(paths[0], 'utf8') === keyOf(model, script);
}

/** Gives the reason if Python or one of its packages is missing, and throws at any other failure. */
function tryScript(script: string, models: BenchModel[]): string | undefined {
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

/** Makes the files that the cache lacks. Gives the entrants that can run, and prints why the others cannot. */
export function keepThoseWithFiles(entrants: Entrant[], models: BenchModel[]): Entrant[] {
  const leftOut: Entrant[] = [];
  for (const [runtime, script] of Object.entries(SCRIPTS)) {
    const readers = entrants.filter(entrant => entrant.runtime === runtime);
    if (readers.length === 0) continue;
    const stale = models.filter(model => !isCached(model, script, readers));
    const reason = stale.length > 0 && tryScript(script, stale);
    if (!reason) continue;
    console.log(`Leaving out ${readers.map(({name}) => name).join(' and ')}: ${reason}, so ${script} cannot run.`);
    leftOut.push(...readers);
  }
  if (leftOut.length > 0) console.log(`${ADVICE}\n`);
  return entrants.filter(entrant => !leftOut.includes(entrant));
}
