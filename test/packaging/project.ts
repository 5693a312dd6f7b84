// Projects outside the checkout, with the package installed as a user would install it.
import {execFile} from 'node:child_process';
import {cpSync, mkdtempSync, readFileSync, realpathSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join, relative} from 'node:path';
import tflite from '../fixtures/tflite.json';
import tfliteOptions from '../fixtures/tflite_options.json';
import {ROOT} from '../support/site.js';

/** Long enough for an empty npm cache. */
export const INSTALL_TIMEOUT = 900_000;

/** What app/check.js gives. */
export function expected(backend = 'cpu') {
  return {backend, op: [[[[-9, 1.25, 2.75, 300]]]], gradient: [0, 1, 1, 0], graph: [0, 1, 3, 255]};
}

export const THREADED = {threads: 3, sums: [255 * 2 * 256]};

const TFLITE_FILES = [
  tfliteOptions.find(({name}) => name.startsWith('TFLite_Detection')).file,
  tflite.files.labelledAndDeflated,
].map(file => [...Buffer.from(file, 'base64')]);

/** Code that tries the importer, whose exports `module` gives. */
export const checkTflite = (module: string) => `checkTflite(${module}, ${JSON.stringify(TFLITE_FILES)})`;
export const IMPORTED = {outputs: 4, labels: ['cat', 'flå', '<b>dog</b>']};

export function manifestOf(directory: string) {
  return JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
}

export function temporaryDirectory() {
  return realpathSync(mkdtempSync(join(tmpdir(), 'quant-ops-')));
}

export function run(cwd: string, program: string, ...args: string[]) {
  return new Promise<{stdout: string; stderr: string}>((resolve, reject) =>
    execFile(program, args, {cwd, maxBuffer: 2 ** 26}, (error, stdout, stderr) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve({stdout, stderr}),
    ),
  );
}

/** Runs one of the checkout's development tools. */
export function runTool(cwd: string, name: string, ...args: string[]) {
  return run(cwd, join(ROOT, 'node_modules/.bin', name), ...args);
}

/** Runs a program that ends by printing JSON. Any other output is an error. */
export async function runNode(cwd: string, type: 'module' | 'commonjs', code: string) {
  const {stdout, stderr} = await run(cwd, process.execPath, `--input-type=${type}`, '-e', code);
  // The cpu backend advises installing tfjs-node.
  const complaints = stderr.replace(/^\s*=+\nHi.*\n=+\n/, '');
  if (complaints) throw new Error(`the program printed: ${complaints}`);
  return JSON.parse(stdout);
}

/** npm builds whatever it packs, so it is given a copy: other tests are reading the checkout's dist/. */
export function copyWorkingTree(destination: string, ...without: string[]) {
  const skipped = ['.git', 'node_modules', ...without];
  cpSync(ROOT, destination, {recursive: true, filter: path => !skipped.includes(relative(ROOT, path))});
}

export async function createProject(directory: string, ...packages: string[]) {
  cpSync(join(__dirname, 'app'), directory, {recursive: true});
  writeFileSync(join(directory, 'package.json'), '{"private": true}');
  await run(directory, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
}
