import {show} from '../../../kernels/shared/checks.js';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import {addClamp} from '../../model/operands.js';
import type {Caveats} from '../caveats.js';
import {type Write, writerOf} from '../activations.js';
import {rewrite} from '../rewrites/index.js';
import {refusedForm} from '../rewrites/limits.js';
import type {Attributes} from '../rewrites/site.js';
import type {LiteOperator} from './file.js';
import type {LiteTensor} from './tensors.js';
import {GraphSite} from './graph_site.js';
import {damaged} from './table.js';
import {computedTypeOf, type Values} from './values.js';
import type {Variables} from './variables.js';

/** No window, stride or count of parts is larger. */
const LARGEST_SIZE = 2 ** 16;

/** By their number: none, ReLU, from -1 to 1, and ReLU6. Tanh comes next. */
const CLAMPS = [
  [-Infinity, Infinity],
  [0, Infinity],
  [-1, 1],
  [0, 6],
];

/** A form of an op that cannot be converted. They are collected, and listed together. */
export class Unsupported extends Error {}

export type Translation = (use: OpUse) => Ref | Ref[];

export interface Context {
  graph: Graph;
  values: Values;
  caveats: Caveats;
  variables: Variables;
  /** By their handles, outside loops and branches. */
  variableNames: Map<LiteTensor | undefined, string>;
  /** The variables that a call assigns. */
  changing: Set<string | undefined>;
  /** Whether a fused LSTM goes on from its last call. */
  keepsState: boolean;
  /** The products of floats and quantized weights. */
  hybrids: Set<Ref>;
  /** By the kernel and its new shape, so that products go on sharing it. */
  reshapedKernels: Map<string, Ref>;
  /** Adds the ops of a subgraph whose inputs have their values. */
  translateAll(operators: LiteOperator[]): void;
}

/** One op of the file, as its translation sees it. Options are read by their number in the schema. */
export class OpUse {
  readonly graph: Graph;
  readonly write: Write;

  constructor(
    readonly operator: LiteOperator,
    readonly context: Context,
  ) {
    this.graph = context.graph;
    this.write = writerOf(context.graph);
  }

  tensor(index: number): LiteTensor {
    return this.operator.inputs[index] ?? this.malformed(`lacks input ${index}`);
  }

  /** Of an input that must have this rank, with -1 for a size that is open or not recorded. */
  shape(index: number, rank: number): number[] {
    const tensor = this.tensor(index);
    const {shape = new Array<number>(rank).fill(-1)} = this.context.values.constantOf(tensor) ?? tensor;
    return shape.length === rank ? shape : this.malformed(`has an input of shape ${show(shape)}`);
  }

  isInteger(index = 0): boolean {
    return computedTypeOf(this.tensor(index)) === 'int32';
  }

  /** `shape(x)[begin:end]`, read as the model runs. */
  sizes(x: Ref, begin: number, end: number): Ref {
    const bounds = [begin, end, 1].map(bound => this.graph.ints([bound]));
    return this.write('StridedSlice', this.write('Shape', x), ...bounds);
  }

  input(index = 0): Ref {
    return this.context.values.get(this.tensor(index));
  }

  inputs(count = this.operator.inputs.length): Ref[] {
    return Array.from({length: Math.max(count, 1)}, (_, index) => this.input(index));
  }

  int(field: number): number {
    return this.operator.options?.int(field) ?? 0;
  }

  size(field: number, fallback = 0): number {
    const size = this.operator.options?.int(field, fallback) ?? fallback;
    return size >= 1 && size <= LARGEST_SIZE ? size : this.malformed(`has a size or a stride of ${size}`);
  }

  byte(field: number): number {
    return this.operator.options?.byte(field) ?? 0;
  }

  flag(field: number): boolean {
    return this.byte(field) !== 0;
  }

  float(field: number): number {
    const value = this.operator.options?.float(field) ?? 0;
    return Number.isFinite(value) ? value : this.malformed(`has the option ${value}`);
  }

  /** Adds TensorFlow's op, in the form that tfjs gets right. `typed` is the input whose type it works on. */
  emit(op: string, inputs: Ref[], attributes: Attributes = {}, typed = 0): Ref {
    const site = new GraphSite(this.graph, op, inputs, {T: {type: computedTypeOf(this.tensor(typed))}, ...attributes});
    const refused = refusedForm(site);
    if (refused) throw new Unsupported(refused.slice(op.length + 1));
    this.context.caveats.addNode(site);
    const result = rewrite(site) ?? site.emit();
    return Array.isArray(result) ? this.graph.add('IdentityN', result) : result;
  }

  /** Applies the activation that an option names. */
  activated(x: Ref, field: number): Ref {
    const code = this.byte(field);
    const [min, max] = CLAMPS[code] ?? [];
    const isFloat = computedTypeOf(this.operator.outputs[0]) === 'float32';
    if (code === CLAMPS.length && isFloat) return this.write('Tanh', x);
    if (min === undefined) throw new Unsupported(`with the activation number ${code}`);
    if (isFloat) return addClamp(this.graph, {x, min, max});
    const bounded = (op: string, y: Ref, bound: number): Ref =>
      Number.isFinite(bound) ? this.write(op, y, this.graph.operandInts([bound], [])) : y;
    return bounded('Minimum', bounded('Maximum', x, min), max);
  }

  malformed(what: string): never {
    return damaged(`an op ${this.operator.name} ${what}`);
  }
}
