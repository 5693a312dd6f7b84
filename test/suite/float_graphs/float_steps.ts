// Random sequences of what lies between a transformer's products. Each value is [batch, length, width].
import * as tf from '@tensorflow/tfjs';
import {toArtifacts} from '../../../src/model/artifacts.js';
import {FLOAT} from '../../../src/model/node.js';
import {onCpu} from '../../../src/model/on_cpu.js';
import {resolveSizes} from '../../../src/model/passes/resolve_sizes.js';
import {optimize} from '../../../src/model/pipeline.js';
import {FloatBuilder, fits, Misfit, rootMeanSquare, shapeOf, type Value} from './builder.js';

type Layer = (b: FloatBuilder, x: Value, source: Value) => Value;

const widthOf = (x: Value) => shapeOf(x)[2];
const reduced = (b: FloatBuilder, op: string, x: Value, axes = [-1]) => b.op(op, [x, b.ints(axes)], {keep_dims: true});
const transposed = (b: FloatBuilder, x: Value, order: number[]) => b.op('Transpose', [x, b.ints(order)]);
const chain = (b: FloatBuilder, x: Value, ...turns: (string | [string, Value | number])[]) =>
  turns.reduce((y, turn) => {
    const [op, other] = [turn].flat() as [string, (Value | number)?];
    return b.op(op, other === undefined ? [y] : [y, typeof other === 'number' ? b.filled(other) : other]);
  }, x);

/** With the batch and the length of `like`, read as the model runs. */
function inShapeOf(b: FloatBuilder, x: Value, like: Value, ...rest: number[]) {
  return b.op('Reshape', [x, b.packed([b.sizeOf(like, 0), b.sizeOf(like, 1), ...rest])]);
}

/** For each place of the input, whether its first value is above a bound. Stock nodes make it. */
function maskOf(b: FloatBuilder, source: Value) {
  const first = b.op('Slice', [source, b.ints([0, 0, 0]), b.ints([-1, -1, 1])]);
  return b.op('Greater', [first, b.filled(-0.8)]);
}

export const FLOAT_LAYERS = {
  'layer normalization'(b, x) {
    const mean = reduced(b, 'Mean', x);
    const variance = reduced(b, 'Mean', chain(b, x, ['SquaredDifference', mean]));
    const gain = chain(b, variance, ['AddV2', 0.05], 'Rsqrt', ['Mul', b.constant([widthOf(x)], 0.5, 1.5)]);
    return chain(
      b,
      x,
      ['Mul', gain],
      ['AddV2', chain(b, b.constant([widthOf(x)]), ['Sub', chain(b, mean, ['Mul', gain])])],
    );
  },
  'RMS normalization': (b, x) =>
    chain(b, x, ['RealDiv', chain(b, reduced(b, 'Mean', chain(b, x, 'Square')), ['AddV2', 0.05], 'Sqrt')]),
  GELU(b, x) {
    const bend = b.chance(0.5)
      ? chain(b, x, ['RealDiv', Math.SQRT2], 'Erf')
      : chain(b, x, ['Pow', 3], ['Mul', 0.044715], ['AddV2', x], ['Mul', 0.7978846], 'Tanh');
    return chain(b, x, ['Mul', 0.5], ['Mul', chain(b, bend, ['AddV2', 1])]);
  },
  reduction(b, x) {
    const axes = b.pick([0], [1], [2], [-1], [1, 2], [0, 1], [0, 1, 2]);
    return chain(b, x, ['Sub', chain(b, reduced(b, b.pick('Sum', 'Mean', 'Max'), x, axes), ['Mul', 0.03])]);
  },
  softmax: (b, x) => chain(b, x, ['Mul', b.pick(1, 3)], 'Softmax', ['AddV2', x]),
  attention(b, x, source) {
    const width = widthOf(x);
    const heads = b.pick(1, ...[2, 3, 4].filter(count => width % count === 0));
    const split = (y: Value) => transposed(b, inShapeOf(b, y, x, heads, width / heads), [0, 2, 1, 3]);
    const [query, key] = [split(chain(b, x, ['Mul', 1 / Math.sqrt(width)])), split(chain(b, x, 'Tanh'))];
    let scores = b.chance(0.5)
      ? b.op('BatchMatMulV2', [query, key], {adj_y: true})
      : b.op('BatchMatMulV2', [query, transposed(b, key, [0, 1, 3, 2])]);
    if (b.chance(0.5) && x.at.every(({shape}, set) => shape[1] === source.at[set].shape[1])) {
      const mask = b.op('ExpandDims', [transposed(b, maskOf(b, source), [0, 2, 1]), b.ints(1)]);
      scores = b.op('SelectV2', [mask, scores, b.filled(-1e9)]);
    }
    const mixed = b.op('BatchMatMulV2', [b.op('Softmax', [scores]), split(x)]);
    return inShapeOf(b, transposed(b, mixed, [0, 2, 1, 3]), x, width);
  },
  'a product of stacks that broadcast'(b, x) {
    const shared = b.op('BatchMatMulV2', [x, chain(b, x, 'Sigmoid')], {adj_x: true});
    return b.op('BatchMatMulV2', [x, chain(b, reduced(b, 'Mean', shared, [0]), ['Mul', 0.02])]);
  },
  'a small matrix'(b, x) {
    const shape = [widthOf(x), b.int(1, Math.min(21, Math.floor(1023 / widthOf(x))))];
    const isTransposed = b.chance(0.3);
    const kernel = b.constant(
      isTransposed ? [...shape].reverse() : shape,
      -1 / Math.sqrt(shape[0]),
      1 / Math.sqrt(shape[0]),
    );
    const rows = b.op('Reshape', [x, b.ints([-1, shape[0]])]);
    return inShapeOf(b, b.op('MatMul', [rows, kernel], {transpose_b: isTransposed}), x, shape[1]);
  },
  mask: (b, x, source) =>
    b.op('SelectV2', [maskOf(b, source), x, b.pick(b.filled(0), b.filled(2), chain(b, x, 'Neg'))]),
  embedding(b, x, source) {
    const mask = b.op('Squeeze', [maskOf(b, source)], {squeeze_dims: [2]});
    const ids = b.op('SelectV2', [mask, b.ints(b.int(0, 6)), b.ints(b.int(0, 6))]);
    return chain(b, x, ['AddV2', b.op('GatherV2', [b.constant([7, widthOf(x)]), ids, b.ints(0)])]);
  },
  'a class token'(b, x) {
    const tokens = b.op('Tile', [b.constant([1, 1, widthOf(x)]), b.packed([b.sizeOf(x, 0), 1, 1])]);
    return b.op('ConcatV2', [tokens, x, b.ints(1)], {N: 2});
  },
  move: (b, x) =>
    b.pick(
      () => b.op('ReverseV2', [x, b.ints([b.int(0, 2)])]),
      () => b.op('Pad', [x, b.ints([0, 0, b.int(0, 2), 1, b.int(0, 3), b.int(0, 3)], [3, 2])]),
      () => b.op('Slice', [x, b.ints([0, 0, b.int(0, widthOf(x) - 1)]), b.ints([-1, -1, -1])]),
      () => inShapeOf(b, b.op('Pack', [x, chain(b, x, 'Abs')], {N: 2, axis: b.int(2, 3)}), x, 2 * widthOf(x)),
    )(),
} satisfies Record<string, Layer>;

/** Float steps join only a program with a product. It comes first, where no last bit can move its levels. */
function hybridProduct(b: FloatBuilder, x: Value, width: number) {
  const depth = widthOf(x);
  const levels = b.ints(b.list(depth * width, -127, 127).map(Math.round), [depth, width]);
  const rows = b.op('Reshape', [x, b.ints([-1, depth])]);
  const sums = b.op('UniformQuantizedDotHybrid', [rows, levels, b.filled(1 / 64 / Math.sqrt(depth)), b.ints(0)], {
    Tout: FLOAT,
    rhs_quantization_axis: -1,
    rhs_quantization_min_val: -128,
    rhs_quantization_max_val: 127,
  });
  return inShapeOf(b, sums, x, width);
}

function grown(b: FloatBuilder, x: Value, source: Value, layers: Layer[]) {
  for (let tries = 0; tries < 20; tries++) {
    try {
      const y = b.pick(...layers)(b, x, source);
      fits(y.at.every(({values}) => rootMeanSquare(values) < 3));
      return y;
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
    }
  }
  return x;
}

/** A fused model, and for each set of sizes its inputs and what its nodes give. With a `layer`, that one alone. */
export function randomFloatSteps(seed: number, layer?: string) {
  return onCpu(() => {
    const b = new FloatBuilder(seed);
    const depth = b.int(2, 9);
    const sizes = [1, 2, 3].map(batch => [batch, b.pick(1, b.int(2, 9), b.int(10, 37)), depth]);
    const source = b.placeholder(b.chance(0.7) ? sizes : sizes.map(() => sizes[1]));
    let last = hybridProduct(b, source, b.pick(b.int(1, 9), 12, 16, b.int(17, 70)));
    for (let count = layer ? 1 : b.int(2, 5); count > 0; count--)
      last = grown(b, last, source, layer ? [FLOAT_LAYERS[layer]] : Object.values(FLOAT_LAYERS));
    const model = b.finish(last.ref);
    model.graph.takesFloatSteps = true;
    resolveSizes(model.graph);
    optimize(model.graph);
    const runs = last.at.map((output, set) => ({inputs: [source.at[set]], output}));
    return {fused: toArtifacts(model) as tf.io.ModelArtifacts, runs};
  });
}
