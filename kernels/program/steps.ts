// The steps of an integer program, as docs/formats.md describes them. They are a saved format: a change
// of meaning, a new step or a new field needs a new version. Levels and zero points are int8 or int16.
import type {DataFormat} from '../shared/shuffle.js';
import type {Padding} from '../shared/window.js';

export const PROGRAM_VERSION = 4;

export type LevelType = 'int8' | 'int16';
export type ValueType = 'float32' | 'int32' | LevelType;

/** Level `q` stands for `(q - zeroPoint) * scale`. Its levels are int8 if that holds its three integers. */
export interface Grid {
  scale: number;
  zeroPoint: number;
  min: number;
  max: number;
}

/** How levels become floats: along a line, or through 256 values, from that of level -128. */
export type Decoding = {scale: number; zeroPoint: number} | {table: Float32Array};

/**
 * One of TensorFlow's ops on a 32-bit sum: `(sum - zeroPoints) * factor * scales / outputScales + offsets`,
 * in fixed point, and clamped. A list has one value for each channel, or one for all.
 */
export interface Stage {
  /** Says where TensorFlow passes the value through float32: nowhere, before, or before and after scaling. */
  kind: 'product' | 'requantize' | 'add';
  factor: number;
  scales: Float32Array;
  outputScales: Float32Array;
  zeroPoints: Int32Array;
  offsets: Int32Array;
  min: number;
  max: number;
}

/** Channels last. The weights' rank says whether it is a dense layer (2), or a 1-D or 2-D convolution. */
export interface Convolution {
  /** Only a `wide` step has int16 weights, and none of those is -32768. */
  weights: Int8Array | Int16Array;
  shape: number[];
  weightZeroPoints: Int32Array;
  groups: number;
  /** One for each spatial axis. Spreads above 1 make a transposed convolution, whose strides and rates are 1. */
  strides: number[];
  rates: number[];
  spreads: number[];
  padding: Padding[];
}

export const OPERATORS = ['add', 'subtract', 'multiply', 'maximum', 'minimum', 'prelu', 'divide', 'mask'] as const;
export type Operator = (typeof OPERATORS)[number];

export const FUNCTIONS = ['abs', 'square', 'sqrt', 'reciprocal', 'exp', 'erf'] as const;
export type FunctionName = (typeof FUNCTIONS)[number];

/**
 * An operand of `combine`: its next input, which with no decoding is floats, or a constant. The first one's operator
 * is not used. `functions` are applied to the total after it.
 */
export type Term = {operator: Operator; functions?: FunctionName[]} & (
  {decoding: Decoding | null} | {constant: Float32Array; shape: number[]}
);

/** Each feature's sum is multiplied by its scale, and its bias is added. A null bound does not clamp. */
export interface Scaling {
  scales: Float32Array;
  bias: Float32Array | null;
  min: number | null;
  max: number | null;
}

/** A mean is `sum(level - zeroPoint) / count` in float32, quantized to `grid`. */
export interface Averaging {
  zeroPoint: number;
  grid: Grid;
}

/** What a slice takes of one axis, as in Python. With `drop` it takes `begin` alone, and the axis goes. */
export interface AxisSlice {
  begin: number | null;
  end: number | null;
  stride: number;
  drop: boolean;
}

/** `factor` times some sizes. Each axis is that of the step's next input, of which nothing else is read. */
export interface Measure {
  factor: number;
  axes: number[];
}

export const AGGREGATES = ['sum', 'mean', 'max'] as const;

/** The fields of each step, by its `op`. */
export interface StepFields {
  quantize: {grid: Grid};
  dequantize: {decoding: Decoding};
  /** From int32 or bool tensors, and to int32 ones, whose values are `offset` above the levels. */
  narrow: {offset: number; type?: LevelType};
  widen: {offset: number};
  constant: {levels: Int8Array; shape: number[]};
  table: {table: Int8Array};
  product: Convolution & {zeroPoint: number; floatSums: boolean; stages: Stage[]};
  /** From floats to floats. */
  hybrid: Convolution & Scaling;
  /**
   * From any levels, or from floats, which it rounds to 16 bits over each image's range. Its exact sums are rounded
   * to float32 and scaled. For a `type` of levels they are then rounded to the nearest, and halves to even. Each
   * feature's level may have a ceiling of its own, which lies between `min` and `max`.
   */
  wide: Convolution & Scaling & {zeroPoint: number; type: LevelType | 'float32'; ceilings?: Int16Array};
  /** TensorFlow's Add: each input is brought to `scale`, and their sum passes through the stages. */
  sum: {terms: {scale: number; zeroPoint: number}[]; scale: number; stages: Stage[]};
  /** Applies its terms from left to right in float32, with broadcasting, and quantizes the result if it has a grid. */
  combine: {terms: Term[]; grid: Grid | null};
  /** The maximum, or with `mean` the mean, of what each window covers of the image. */
  pool: {window: number[]; strides: number[]; padding: 'same' | 'valid'; mean: Averaging | null};
  /** The same over `axes`, which are neighbours. */
  reduce: {axes: number[]; keepDims: boolean; mean: Averaging | null};
  resize: {
    /** The new height and width, or with `relative` the factors that give them. */
    size: number[];
    relative: boolean;
    alignCorners: boolean;
    halfPixelCenters: boolean;
    /** Each axis weighs two neighbours with integers that add up to its `denominators`. Null for the nearest. */
    bilinear: (Averaging & {denominators: number[]}) | null;
  };
  /** The same of floats. A sum is made in doubles. */
  aggregate: {axes: number[]; keepDims: boolean; of: (typeof AGGREGATES)[number]};
  /** Multiplies two stacks of float matrices, which broadcast, or one by a constant matrix. */
  matmul: {weights: Float32Array; shape: number[]} | {weights: null};
  /** The rows of a table that an int32 input names. With `wraps`, a negative index counts from the end. */
  gather: {
    weights: Int8Array | Int16Array | Float32Array;
    type: LevelType | 'float32';
    shape: number[];
    wraps: boolean;
  };
  /**
   * Takes a state and sequences of floats. `body` gives the next state from the last one and a row of each
   * sequence. The result is every state in turn, from the one that was given.
   */
  scan: {body: ProgramBody};
  pad: {padding: number[][]; level: number};
  concatenate: {axis: number};
  slice: {axes: AxisSlice[]};
  /** -1 takes what is left, and null the input's size on that axis. */
  reshape: {shape: (number | null | Measure)[]};
  /** Repeats axes of size 1. */
  broadcast: StepFields['reshape'];
  expand: {axis: number};
  /** With no axes, all those of size 1. */
  squeeze: {axes: number[]};
  transpose: {order: number[]};
  shuffle: {toDepth: boolean; blockSize: number; dataFormat: DataFormat};
}

export type StepOp = keyof StepFields;

export type StepOf<Op extends StepOp> = {op: Op} & StepFields[Op];

export type Step = {[Op in StepOp]: StepOf<Op>}[StepOp];

/** Values are numbered: the program's inputs first, then the result of each step. */
export interface ProgramBody {
  inputs: number;
  steps: (Step & {inputs: number[]})[];
  outputs: number[];
}
