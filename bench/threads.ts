// Large single ops in Node, on one thread and on more. `npm run bench:threads -- 4` sets the count.
import * as tf from '@tensorflow/tfjs';
import * as q from 'tfjs-quant-ops';
import {markdownLine} from './measure.js';
import {type Contender, medianTime, milliseconds, quantile} from './turns.js';

const ROUNDS = 7;
const TURN_MS = 100;
const GRID = {...q.QINT8, scales: 0.02, zeroPoints: 0};

tf.enableProdMode();
await tf.setBackend('cpu');

const floats = <R extends tf.Rank>(shape: tf.ShapeMap[R]): tf.Tensor<R> => tf.randomUniform(shape, -1, 1, 'float32', 1);
const levels = <R extends tf.Rank>(shape: tf.ShapeMap[R]): tf.Tensor<R> =>
  tf.randomUniform(shape, -127, 127, 'int32', 1);

function row(name: string, call: () => tf.Tensor): Contender {
  return {name, run: () => call().dispose()};
}

function dot(rows: number, size: number): Contender {
  const lhs = floats<tf.Rank.R2>([rows, size]);
  const rhs = levels<tf.Rank.R2>([size, size]);
  return row(`uniformQuantizedDotHybrid, ${rows}x${size} by ${size}x${size}`, () =>
    q.uniformQuantizedDotHybrid(lhs, rhs, GRID),
  );
}

function convolutions(side: number, channels: number): Contender[] {
  const shape: tf.ShapeMap[tf.Rank.R4] = [1, side, side, channels];
  const image = floats(shape);
  const integers = levels(shape);
  const kernel = levels([3, 3, channels, channels]);
  const size = `3x3 on ${side}x${side}x${channels}`;
  return [
    row(`uniformQuantizedConvolution, ${size}`, () =>
      q.uniformQuantizedConvolution(integers, kernel, GRID, GRID, GRID, {pad: 'same'}),
    ),
    row(`uniformQuantizedConvolutionHybrid, ${size}`, () =>
      q.uniformQuantizedConvolutionHybrid(image, kernel, GRID, {pad: 'same'}),
    ),
  ];
}

function dilation(taps: number): Contender {
  const image = floats<tf.Rank.R4>([1, 512, 512, 3]);
  const filter = floats<tf.Rank.R3>([taps, taps, 3]);
  return row(`dilation2d, ${taps}x${taps} on 512x512x3`, () => q.dilation2d(image, filter, 1, 'same'));
}

const contenders = [
  dot(1, 1024),
  dot(1, 2048),
  dot(64, 1024),
  ...convolutions(56, 64),
  ...convolutions(112, 24),
  ...[3, 5, 7, 11].map(dilation),
];
const counts = [1, Number(process.argv[2] ?? 2)];
const times = contenders.map(() => counts.map((): number[] => []));
for (let round = 0; round < ROUNDS; round++) {
  for (const [column, count] of counts.entries()) {
    if ((await q.setThreadCount(count)) !== count) throw new Error('The workers did not start');
    for (const [i, contender] of contenders.entries()) {
      // The first call after a change of the count packs the weights again.
      contender.run();
      times[i][column].push(await medianTime(contender, TURN_MS));
    }
  }
}

console.log(markdownLine(['call', 'one thread, ms', `${counts[1]} threads, ms`, 'gain']));
console.log(markdownLine(['---', '---', '---', '---']));
times.forEach(([alone, shared], i) => {
  const gain = quantile(
    alone.map((time, round) => time / shared[round]),
    0.5,
  );
  console.log(markdownLine([contenders[i].name, milliseconds(alone), milliseconds(shared), `${gain.toFixed(2)}x`]));
});
