// Full-size Keras models on the wasm backend: what convert's folding gains, the tfmot route, and .tflite files.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {execFileSync} from 'node:child_process';
import {existsSync, readdirSync, readFileSync, statSync} from 'node:fs';
import {join} from 'node:path';
import {fileSystem} from 'tfjs-quant-ops/node';
import {loadTFLiteModel} from 'tfjs-quant-ops/tflite';
import {markdownLine} from '../measure.js';
import {CACHE, pathOf} from '../models/cache.js';
import {MODELS} from '../models/catalog.js';
import {writeTfjsFiles} from '../models/tfjs_files.js';
import {milliseconds, quantile, timeInTurns} from '../turns.js';

const FOLDER = join(CACHE, 'applications');
const SHAPE = [1, 224, 224, 3];

function folderOf(name: string): string {
  if (!existsSync(join(FOLDER, name, 'done.json')))
    execFileSync(process.env.PYTHON ?? 'python3', ['bench/applications/make_models.py', FOLDER, name], {
      stdio: 'ignore',
    });
  return join(FOLDER, name);
}

function floatsIn(name: string, file: string): Float32Array {
  return new Float32Array(new Uint8Array(readFileSync(join(folderOf(name), `${file}.bin`))).buffer);
}

/** Runs the command on a SavedModel, and gives the result with its size. */
async function converted(name: string, command: string, ...flags: string[]): Promise<[tf.GraphModel, number]> {
  const out = join(folderOf(name), 'out');
  execFileSync(
    process.execPath,
    ['dist/esm/src/cli/main.js', command, join(folderOf(name), 'saved_model'), out, '--force', ...flags],
    {stdio: 'ignore'},
  );
  return [
    await tf.loadGraphModel(fileSystem(out)),
    readdirSync(out).reduce((sum, file) => sum + statSync(join(out, file)).size, 0),
  ];
}

function answersOf(name: string, model: tf.GraphModel): Float32Array {
  return tf.tidy(
    () =>
      (
        model.predict(tf.tensor(floatsIn(name, 'inputs')).reshape([-1, ...SHAPE.slice(1)])) as tf.Tensor
      ).dataSync() as Float32Array,
  );
}

/** The root mean square of the difference, over that of `expected`. */
function distance(actual: Float32Array, expected: Float32Array): string {
  const squares = (of: (value: number, i: number) => number): number =>
    expected.reduce((sum, value, i) => sum + of(value, i) ** 2, 0);
  return Math.sqrt(squares((value, i) => value - actual[i]) / squares(value => value)).toPrecision(2);
}

/** Each model's time, and how many times as fast the first is as each other. */
async function speeds(...models: tf.GraphModel[]): Promise<string[]> {
  const x = tf.randomUniform(SHAPE, -1, 1, 'float32', 1);
  const times = await timeInTurns(
    models.map(model => ({name: '', run: () => tf.tidy(() => void (model.predict(x) as tf.Tensor).dataSync())})),
  );
  for (const each of [x, ...models]) each.dispose();
  const ratios = times.slice(1).map(
    own =>
      `${quantile(
        own.map((time, round) => time / times[0][round]),
        0.5,
      ).toFixed(2)}x`,
  );
  return [times.map(milliseconds).join(', '), ratios.join(', ')];
}

function startTable(...header: string[]): void {
  console.log(`\n${[header, header.map(() => '---')].map(markdownLine).join('\n')}`);
}

await tf.setBackend('wasm');
startTable('convert', 'from Keras', 'ms: as it is, with --no-fuse', 'speed');
for (const name of ['MobileNetV3', 'ResNet50', 'EfficientNet']) {
  const [fused] = await converted(name, 'convert');
  const [plain] = await converted(name, 'convert', '--no-fuse');
  console.log(
    markdownLine([name, distance(answersOf(name, fused), floatsIn(name, 'keras')), ...(await speeds(fused, plain))]),
  );
}

startTable(
  'quantize',
  'share of the bytes',
  'from Keras',
  "TensorFlow Lite's",
  'ms: ours, converted, our own export',
  'speed',
);
const [int8, bytes] = await converted('tfmot', 'quantize');
const [float, floatBytes] = await converted('tfmot', 'convert');
const own = MODELS.find(({id}) => id === 'v2')!;
await writeTfjsFiles(own, false);
const distances = [answersOf('tfmot', int8), floatsIn('tfmot', 'builtin')].map(each =>
  distance(each, floatsIn('tfmot', 'keras')),
);
const exported = await tf.loadGraphModel(fileSystem(pathOf(own, 'ours')));
console.log(
  markdownLine([
    'tfmot MobileNetV2',
    (bytes / floatBytes).toFixed(2),
    ...distances,
    ...(await speeds(int8, float, exported)),
  ]),
);

startTable('.tflite', 'from the built-in kernels: ours', "XNNPACK's", 'ops outside programs');
for (const name of ['MobileNetV2', 'MobileNetV3', 'EfficientNet', 'U-Net', 'ResNet50']) {
  const model = await loadTFLiteModel(readFileSync(join(folderOf(name), 'int8.tflite')));
  const {node} = (model as unknown as {artifacts: {modelTopology: {node: {op: string}[]}}}).artifacts.modelTopology;
  const others = node.filter(({op}) => !/^(Const|Identity|Placeholder|QuantOpsProgram)$/.test(op));
  const cells = [answersOf(name, model), floatsIn(name, 'xnnpack')].map(each =>
    distance(each, floatsIn(name, 'builtin')),
  );
  console.log(markdownLine([name, ...cells, others.map(({op}) => op).join(' ') || 'none']));
  model.dispose();
}
