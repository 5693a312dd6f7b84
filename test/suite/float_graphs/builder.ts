// Builds a float graph, and works out each of its values node by node on the cpu backend, at several sizes.
import * as tf from '@tensorflow/tfjs';
import {toGraphModel} from '../../../src/model/artifacts.js';
import {Graph} from '../../../src/model/graph.js';
import {FLOAT, jsonOfSizes, refOf} from '../../../src/model/node.js';
import {Builder, sizeOf} from '../graphs/builder.js';

export interface Plain {
  shape: number[];
  dtype: tf.DataType;
  values: tf.TypedArray;
}

/** `at` has the value for each set of input sizes. The samples have the first. */
export interface Value {
  ref: string;
  at: Plain[];
}

export const SIZE_SETS = [0, 1, 2];

/** Thrown where a layer does not fit its input. Another is tried. */
export class Misfit extends Error {}

export function fits(condition: unknown): asserts condition {
  if (!condition) throw new Misfit();
}

export const tensorOf = ({values, shape, dtype}: Plain) => tf.tensor(values, shape, dtype);
const plainOf = (tensor: tf.Tensor): Plain => ({shape: tensor.shape, dtype: tensor.dtype, values: tensor.dataSync()});

export const rankOf = (x: Value) => x.at[0].shape.length;

const hasOneRank = (x: Value) => x.at.every(({shape}) => shape.length === rankOf(x));

/** With -1 where the sets of sizes differ. */
export function shapeOf({at}: Value) {
  return at[0].shape.map((size, axis) => (at.every(({shape}) => shape[axis] === size) ? size : -1));
}

export function rootMeanSquare(values: ArrayLike<number>) {
  return Math.sqrt(Array.from(values).reduce((sum, value) => sum + value ** 2, 0) / values.length);
}

export class FloatBuilder extends Builder {
  /** What layers may read again. */
  readonly values: Value[] = [];
  readonly placeholders: Value[] = [];
  readonly kernels: Value[] = [];
  /** Whether the graph has fake quantization, where a last bit can move a level. */
  rounds = false;

  chance(share: number) {
    return this.random() < share;
  }

  shuffled<T>(items: T[]) {
    const keyed = items.map(item => ({item, key: this.random()}));
    return keyed.sort((a, b) => a.key - b.key).map(({item}) => item);
  }

  noise(shape: number[]): Plain {
    return {shape, dtype: 'float32', values: Float32Array.from(this.list(sizeOf(shape), -1.7, 1.7))};
  }

  placeholder(shapes: number[][]) {
    const value = {ref: '', at: shapes.map(shape => this.noise(shape))};
    value.ref = this.graph.add('Placeholder', [], {dtype: FLOAT, shape: {shape: jsonOfSizes(shapeOf(value))}});
    this.inputs.push({name: value.ref, shape: shapes[0].slice(1)});
    this.placeholders.push(value);
    return value;
  }

  private held(ref: string): Value {
    const {shape, values} = this.graph.constant(ref);
    const dtype = values instanceof Float32Array ? 'float32' : 'int32';
    return {ref, at: SIZE_SETS.map(() => ({shape, dtype, values}))};
  }

  constant(shape: number[], min = -1, max = 1) {
    return this.held(this.floats(shape, min, max));
  }

  filled(value: number, shape: number[] = []) {
    return this.constant(shape, value, value);
  }

  ints(values: number | number[], shape?: number[]) {
    return this.held(this.graph.ints([values].flat(), shape ?? (Array.isArray(values) ? [values.length] : [])));
  }

  /** A node whose results `compute` gives, as for a form that stock tfjs gets wrong. */
  computed(op: string, inputs: Value[], attributes, compute: (...tensors: tf.Tensor[]) => tf.Tensor | tf.Tensor[]) {
    const results = SIZE_SETS.map(set => {
      let plains: Plain[];
      try {
        tf.tidy(() => void (plains = [compute(...inputs.map(({at}) => tensorOf(at[set])))].flat().map(plainOf)));
      } catch {
        throw new Misfit();
      }
      fits(plains.every(({values}) => values.length <= 30_000 && values.every(Number.isFinite)));
      return plains;
    });
    const name = this.graph.add(
      op,
      inputs.map(({ref}) => ref),
      attributes,
    );
    return results[0].map((_, index): Value => ({ref: refOf(name, index), at: results.map(plains => plains[index])}));
  }

  /** A node whose result is what the node gives when it runs alone. */
  op(op: string, inputs: Value[], attributes = {}) {
    // tfjs takes other ranks too, and TensorFlow does not.
    const rank = op === 'MatMul' ? 2 : /Conv2[Dd](Native)?$|Pool|Resize|BatchNorm|Depth/.test(op) ? 4 : undefined;
    fits(!rank || inputs[0].at.every(({shape}) => shape.length === rank));
    fits(!/Pad|Slice|Transpose|Concat|Space|Mean|Max$|Reshape/.test(op) || inputs.every(hasOneRank));
    const graph = new Graph();
    const names = inputs.map(({at}) =>
      graph.add('Placeholder', [], {dtype: {type: at[0].dtype === 'int32' ? 'DT_INT32' : 'DT_FLOAT'}}),
    );
    const name = graph.add(op, names, attributes);
    const model = toGraphModel({graph, description: {modelTopology: {versions: {}}}});
    try {
      const run = (...tensors) => model.execute(Object.fromEntries(names.map((key, i) => [key, tensors[i]])), name);
      return this.computed(op, inputs, attributes, run)[0];
    } finally {
      model.dispose();
    }
  }

  /** Another spelling of a value that is already known. */
  respelled(known: Value, op: string, inputs: Value[], attributes): Value {
    const refs = inputs.map(({ref}) => ref);
    return {ref: this.graph.add(op, refs, attributes), at: known.at};
  }

  /** Offers a value to later layers, and as an output, which gives it a second reader. */
  offer(value: Value) {
    if (this.chance(0.12)) this.values.push(value);
    return value;
  }

  /** A constant that broadcasts against `x`, mostly along its last axis alone. It may widen `x`. */
  beside(x: Value, min: number, max: number) {
    const shape = shapeOf(x).map(size => Math.max(size, 1));
    const lastAxis = shape.map((size, axis) => (axis === shape.length - 1 ? size : 1));
    const someAxes = shape.map(size => (this.chance(0.5) ? size : 1));
    const widening = shapeOf(x).map(size => (size === 1 ? 3 : 1));
    const choices = [[], [1], lastAxis, lastAxis.slice(1), someAxes, someAxes.slice(1), widening, [1, ...lastAxis]];
    return this.constant(this.chance(0.55) ? shape.slice(-1) : this.pick(...choices), min, max);
  }

  /** One size of `x`, read as the model runs. */
  sizeOf(x: Value, axis: number) {
    const bounds = [axis, axis + 1, 1].map(bound => this.ints([bound]));
    return this.op('StridedSlice', [this.op('Shape', [x]), ...bounds], {shrink_axis_mask: 1});
  }

  packed(sizes: (Value | number)[]) {
    const parts = sizes.map(size => (typeof size === 'number' ? this.ints(size) : size));
    return this.op('Pack', parts, {N: parts.length, axis: 0});
  }
}
