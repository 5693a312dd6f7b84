// Steps with the shapes of their inputs worked in. Backends run these, which are fewer than the steps.
import type {Contraction} from '../shared/contraction.js';
import type {Values} from '../shared/kernel_spec.js';
import type {JointView, StridedView} from '../shared/strided_view.js';
import type {Window} from '../shared/window.js';
import type {Averaging, StepFields, ValueType} from './steps.js';

/** The two input positions under each output position of one axis, and the weight of the second. */
export interface Samples {
  first: Int32Array;
  second: Int32Array;
  weights: Int32Array;
}

/** The fields of each task, by its `kind`. `step` keeps its identity between plans, so backends cache by it. */
export interface TaskFields {
  quantize: {step: StepFields['quantize']};
  dequantize: {step: StepFields['dequantize']};
  narrow: {step: StepFields['narrow']};
  widen: {step: StepFields['widen']};
  constant: {step: StepFields['constant']};
  table: {step: StepFields['table']};
  product: {step: StepFields['product']; geometry: Contraction};
  hybrid: {step: StepFields['hybrid']; geometry: Contraction};
  wide: {step: StepFields['wide']; geometry: Contraction};
  /** `shapes` are those of the terms, with as many axes as the result. */
  sum: {step: StepFields['sum']; shapes: number[][]};
  combine: {step: StepFields['combine']; shapes: number[][]};
  pool: {batch: number; rows: Window; columns: Window; channels: number; mean: Averaging | null};
  resize: {rows: Samples; columns: Samples; bilinear: StepFields['resize']['bilinear']};
  /** Joins `size` values that lie `inner` apart. */
  aggregate: {of: StepFields['aggregate']['of']; size: number; inner: number};
  /** `stacks` has the offset of each operand's matrix. */
  matmul: {step: StepFields['matmul']; stacks: JointView; rows: number; depth: number; columns: number};
  gather: {step: StepFields['gather']};
  scan: {body: Tasks};
  pad: {before: number[]; level: number};
  concatenate: {axis: number};
  /** Slices, transposes, shuffles and broadcasts. */
  view: {offset: number; view: StridedView};
  /** The same values in another shape. */
  alias: object;
}

export type TaskKind = keyof TaskFields;

export interface Value {
  shape: number[];
  type: ValueType;
}

/** A value on the host. */
export type Stored = Values | Int8Array | Int16Array;

/** What planning a step gives. `mixesBatch` is set unless each image's result comes from that image alone. */
export type Work = {[Kind in TaskKind]: {kind: Kind} & TaskFields[Kind]}[TaskKind] & {
  shape: number[];
  mixesBatch?: boolean;
};

export type Task = Work & Value & {inputs: number[]; inputShapes: number[][]; inputTypes: ValueType[]; output: number};

/** A program for one set of input shapes. */
export interface Tasks {
  values: Value[];
  tasks: Task[];
  outputValues: number[];
  /** For each value, the last task that reads it. An output's is past the end. */
  lastUses: number[];
}

export type TaskOf<Kind extends TaskKind> = Extract<Task, {kind: Kind}>;
