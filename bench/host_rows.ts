import * as tf from '@tensorflow/tfjs';
import * as ops from 'tfjs-quant-ops';
import {bytes, copyOf, floats, IMAGE, on, perChannel, perTensor, twin} from './data.js';
import type {Contender, Row} from './measure.js';

const STOCK = 'stock wasm';

export function ours(compute: () => tf.Tensor | tf.Tensor[]): Contender {
  return on('cpu', 'ours', compute);
}

function dotHybrid(rows: number, speedUp?: number): Row {
  const [lhs, rhs, quantization] = [floats([rows, 1024]), bytes([1024, 1024]), perChannel(1024, 1)];
  const [a, b] = [twin(lhs), twin(rhs, 'float32')];
  return {
    work: `DotHybrid [${rows},1024] by [1024,1024]`,
    ours: ours(() => ops.uniformQuantizedDotHybrid(lhs, rhs, quantization)),
    peers: [{...on('wasm', `${STOCK}, float32`, () => tf.matMul(a, b)), speedUp}],
  };
}

function dilation(shape: number[], size: number, speedUp?: number): Row {
  const [x, filter] = [floats<tf.Tensor4D>(shape), floats<tf.Tensor3D>([size, size, shape[3]])];
  const [stockX, stockFilter] = [twin(x), twin(filter)];
  return {
    work: `dilation [${shape}], ${size}x${size}`,
    ours: ours(() => ops.dilation2d(x, filter, 1, 'same')),
    peers: [{...on('wasm', STOCK, () => tf.dilation2d(stockX, stockFilter, 1, 'same')), speedUp}],
  };
}

function againstCopy(work: string, x: tf.Tensor, compute: () => tf.Tensor | tf.Tensor[], cost?: number): Row {
  return {work: `${work} [${x.shape}]`, ours: ours(compute), peers: [{...copyOf(x), cost}]};
}

function fakeQuant(shape: number[], cost?: number): Row {
  const [x, min, max] = [floats(shape), floats(shape.slice(-1), -1, -0.5), floats(shape.slice(-1), 0.5, 1)];
  return againstCopy(
    'per-channel fake quantization',
    x,
    () => ops.fakeQuantWithMinMaxVarsPerChannel(x, min, max),
    cost,
  );
}

function add(shape: number[], cost?: number): Row {
  const [lhs, rhs] = [bytes(shape), bytes(shape)];
  const [left, right, sum] = [perTensor(0.0213, 3), perTensor(0.0371, -5), perTensor(0.0529, 1, ops.QINT32)];
  return againstCopy('Add, three scales', lhs, () => ops.uniformQuantizedAdd(lhs, rhs, left, right, sum), cost);
}

function shuffle(name: 'spaceToDepth' | 'depthToSpace', shape: number[], cost?: number): Row {
  const x = floats(shape);
  return againstCopy(`${name}, block 2`, x, () => ops[name](x, 2), cost);
}

export const HOST_ROWS: (() => Row | Promise<Row>)[] = [
  () => dotHybrid(64, 1),
  () => dotHybrid(1, 1),
  () => dilation(IMAGE, 5, 6),
  () => fakeQuant(IMAGE, 6),
  () => add(IMAGE, 12),
  () => shuffle('spaceToDepth', IMAGE, 5),
  () => shuffle('depthToSpace', IMAGE, 5),
];
