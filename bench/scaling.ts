import * as tf from '@tensorflow/tfjs';
import * as ops from 'tfjs-quant-ops';
import {bytes, floats, on, perChannel, perTensor} from './data.js';
import {markdownLine} from './measure.js';
import {medianTime} from './turns.js';

type Prepare = (scale: number) => () => tf.Tensor;

const image = (scale: number): number[] => [1, 256 * scale, 256, 16];

function dot(rows: number, columns: number): () => tf.Tensor {
  const lhs = floats([rows, 1024]);
  const rhs = bytes([1024, columns]);
  const quantization = perChannel(columns, 1);
  return () => ops.uniformQuantizedDotHybrid(lhs, rhs, quantization);
}

const WORK: Record<string, Prepare> = {
  'DotHybrid, more rows': scale => dot(64 * scale, 1024),
  'DotHybrid, more weights': scale => dot(64, 1024 * scale),
  convolution(scale) {
    const x = bytes([1, 56 * scale, 56, 64]);
    const weights = bytes([3, 3, 64, 64]);
    const q = perTensor(0.1, 0);
    const kernel = perChannel(64, 3);
    return () => ops.uniformQuantizedConvolution(x, weights, q, kernel, q, {pad: 'same'});
  },
  dilation(scale) {
    const x = floats<tf.Tensor4D>(image(scale));
    const filter = floats<tf.Tensor3D>([5, 5, 16]);
    return () => ops.dilation2d(x, filter, 1, 'same');
  },
  'fake quantization'(scale) {
    const x = floats(image(scale));
    const min = floats([16], -1, -0.5);
    const max = floats([16], 0.5, 1);
    return () => ops.fakeQuantWithMinMaxVarsPerChannel(x, min, max);
  },
  Add(scale) {
    const x = bytes(image(scale));
    const a = perTensor(0.0213, 3);
    const b = perTensor(0.0371, -5);
    const sum = perTensor(0.0529, 1);
    return () => ops.uniformQuantizedAdd(x, x, a, b, sum);
  },
  spaceToDepth(scale) {
    const x = floats(image(scale));
    return () => ops.spaceToDepth(x, 2);
  },
  'the copy, for scale'(scale) {
    const x = floats(image(scale));
    return () => tf.tensor(x.dataSync().slice());
  },
};

/** Array buffers, WebAssembly's memory among them, and the JavaScript heap. */
async function megabytesHeld(): Promise<number> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc!();
    await tf.nextFrame();
  }
  const {external, heapUsed} = process.memoryUsage();
  return (external + heapUsed) / 1e6;
}

async function timeAndMemory(prepare: Prepare, scale: number): Promise<[number, number]> {
  const before = await megabytesHeld();
  tf.engine().startScope();
  const compute = prepare(scale);
  const time = await medianTime(on('cpu', 'ours', compute), 1500);
  compute();
  const held = (await megabytesHeld()) - before;
  tf.engine().endScope();
  return [time, held];
}

tf.enableProdMode();
await tf.setBackend('cpu');

const levels = bytes([1024, 1024]).dataSync();
const lhs = floats([1, 1024]);
const quantization = perChannel(1024, 1);
for (let call = 1; call <= 1000; call++) {
  tf.tidy(() => void ops.uniformQuantizedDotHybrid(lhs, tf.tensor(levels.slice(), [1024, 1024]), quantization));
  if ([10, 100, 1000].includes(call))
    console.log(`After ${call} calls with new [1024,1024] weights: ${(await megabytesHeld()).toFixed(1)} MB`);
}

const header = ['work', 'time at ten times', 'MB', 'MB at ten times'];
console.log(`\n${markdownLine(header)}\n${markdownLine(header.map(() => '---'))}`);
for (const [work, prepare] of Object.entries(WORK)) {
  const [time, memory] = await timeAndMemory(prepare, 1);
  const [longTime, longMemory] = await timeAndMemory(prepare, 10);
  console.log(markdownLine([work, `${(longTime / time).toFixed(1)}x`, memory.toFixed(1), longMemory.toFixed(1)]));
}
