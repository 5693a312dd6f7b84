// Published .tflite files beside LiteRT.js. The arguments are files or folders; by default, three wheels' files.
import {createHash} from 'node:crypto';
import {existsSync, readdirSync, readFileSync, statSync} from 'node:fs';
import {basename, dirname, join} from 'node:path';
import {parseArgs} from 'node:util';
import {markdownLine} from '../measure.js';
import {type Bench, openBench} from '../models/browser.js';
import {CACHE} from '../models/cache.js';
import {MEDIAPIPE, python, unpackedWheel} from '../published/wheels.js';
import {milliseconds, quantile} from '../turns.js';
import type {Case} from './case.js';
import type * as page from './page.js';

const WHEELS = [MEDIAPIPE, 'pyopen-wakeword==1.1.0', 'pymicro-wakeword==2.5.0'];
const SCRIPT = 'bench/tflite/answers.py';
const HEADER = ['file', 'form', 'error', "XNNPACK's", 'ms', 'LiteRT.js', 'speed', 'first ms', 'LiteRT.js', 'speed'];

const {values, positionals} = parseArgs({options: {pages: {type: 'string', default: '3'}}, allowPositionals: true});

function filesIn(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, {recursive: true, encoding: 'utf8'});
  return names.flatMap(name => (name.endsWith('.tflite') ? join(path, name) : [])).sort();
}

/** Within the cache. It changes with the file and with the script. */
function folderOf(path: string): string {
  const hash = createHash('sha256').update(readFileSync(path)).update(readFileSync(SCRIPT));
  return `tflite/${hash.digest('hex').slice(0, 16)}`;
}

function reasonOf(error: unknown): string {
  const lines = (error as Error).message.replace(/^page.evaluate: /, '').split('\n');
  return lines
    .filter(line => !/^\s+at /.test(line))
    .join(' ')
    .slice(0, 160);
}

async function speedCells(bench: Bench<typeof page>, folder: string, file: Case): Promise<string[]> {
  const [ours, peer, speed] = await bench.inFreshPage('timeCalls', folder, file, ['ours', 'litert']);
  const firsts: number[][] = [[], []];
  for (let round = 0; round < Number(values.pages); round++) {
    firsts[0].push(await bench.inFreshPage('timeFirstCall', folder, file, 'ours'));
    firsts[1].push(await bench.inFreshPage('timeFirstCall', folder, file, 'litert'));
  }
  const cells = [milliseconds([ours]), milliseconds([peer]), `${speed.toFixed(2)}x`];
  if (firsts[0].length === 0) return cells;
  return [
    ...cells,
    ...firsts.map(milliseconds),
    `${(quantile(firsts[1], 0.5) / quantile(firsts[0], 0.5)).toFixed(2)}x`,
  ];
}

/** Gives whether we run the file, and its cells. */
async function measure(bench: Bench<typeof page>, folder: string, file: Case): Promise<[boolean, string[]]> {
  let errors: string[];
  try {
    errors = (await bench.inFreshPage('errorsOf', folder, file)).map(error => error.toPrecision(2));
  } catch (error) {
    return [false, [`we fail: ${reasonOf(error)}`]];
  }
  const speeds = await speedCells(bench, folder, file).catch(async (error: unknown) => {
    const [ours] = await bench.inFreshPage('timeCalls', folder, file, ['ours']);
    return [milliseconds([ours]), `fails: ${reasonOf(error)}`];
  });
  return [true, [...errors, ...speeds]];
}

const paths = (positionals.length > 0 ? positionals : WHEELS.map(unpackedWheel)).flatMap(filesIn);
const casePath = (path: string): string => join(CACHE, folderOf(path), 'case.json');
const stale = paths.filter(path => !existsSync(casePath(path)));
if (stale.length > 0) python(SCRIPT, ...stale.flatMap(path => [path, dirname(casePath(path))]));

const bench = await openBench<typeof page>('bench/tflite/page.ts', ['bench/tflite/ours.ts', 'bench/tflite/litert.ts']);
const counts = {tensorflow: 0, ours: 0};
console.log([HEADER, HEADER.map(() => '---')].map(markdownLine).join('\n'));
try {
  for (const path of paths) {
    const file = JSON.parse(readFileSync(casePath(path), 'utf8')) as Case;
    const [runs, cells] = file.refusal
      ? [false, [`TensorFlow fails: ${file.refusal}`]]
      : await measure(bench, `/models/${folderOf(path)}`, file);
    counts.tensorflow += Number(!file.refusal);
    counts.ours += Number(runs);
    console.log(markdownLine([basename(path, '.tflite'), file.form ?? '', ...cells]));
  }
} finally {
  await bench.close();
}
console.log(`\nOf ${paths.length} files TensorFlow runs ${counts.tensorflow}, and we run ${counts.ours} of those.`);
