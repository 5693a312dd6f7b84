// What a value of the graph is in terms of a program's steps. Fusion works these out from the inputs on.
import {Field} from '../../../kernels/program/fields.js';
import {ProgramWeights} from '../../../kernels/program/program_weights.js';
import {inputCountOf, readStep} from '../../../kernels/program/read_steps.js';
import type {Decoding, Grid, Step, StepOf, Term, ValueType} from '../../../kernels/program/steps.js';
import {endsOf, inputTypesOf, outputTypeOf, readCountOf} from '../../../kernels/program/value_types.js';
import type {Facts} from '../facts/facts.js';
import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';

/** A step that no program holds yet. It reads other steps, or values of the graph. */
export interface Item {
  step: Step;
  inputs: (Item | Ref)[];
  type: ValueType;
}

/** A value of the graph that a step moves or combines is floats. */
export function typeOf(input: Item | Ref): ValueType {
  return typeof input === 'string' ? 'float32' : input.type;
}

/** A product or a sum, whose last stage may still be wider than a byte. */
export interface Sums {
  step: StepOf<'product'> | StepOf<'sum'>;
  inputs: Item[];
}

/** An int32 value that is `offset` above an item's levels. `sums` is set while a clamp can still join them. */
export interface Levels {
  kind: 'levels';
  item: Item;
  offset: number;
  sums?: Sums;
}

export interface Decoded {
  kind: 'decoded';
  item: Item;
  decoding: Decoding;
}

/** Floats that a `combine` could make. Where float steps are taken, `item` is the one that does. */
export interface Terms {
  kind: 'terms';
  terms: Term[];
  inputs: Item['inputs'];
  item?: Item;
}

/** A program can give these as outputs. */
export type Finished = Levels | Decoded | {kind: 'floats'; item: Item} | Required<Terms>;

/** The others become steps only if later nodes bring them to a grid. Whatever else reads one keeps its node. */
export type Meaning = Finished | {kind: 'sums'; sums: Sums} | Terms | {kind: 'awaiting'; quantize(grid: Grid): Item};

export function isFinished(meaning?: Meaning): meaning is Finished {
  return meaning !== undefined && 'item' in meaning;
}

/** Thrown where a node has no meaning, and so stays as it is. */
export const NO_STEP = new Error('The node has no step');

export function need<T>(value: T | undefined | false): T {
  if (value === undefined || value === false) throw NO_STEP;
  return value;
}

/** What `read` gives, or nothing if that has no step. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error !== NO_STEP) throw error;
    return undefined;
  }
}

/** What may become float steps. */
export interface FloatScope {
  facts: Facts;
  nodes: Set<Node>;
  /** A larger constant matrix stays with the stock kernels. */
  mostWeights: number;
}

/** By name and offset, so that a shared kernel is stored once. */
export type Kernels = Map<string, Int8Array | Int16Array | Float32Array | undefined>;

/** The meanings so far, and the node that is being read. */
export class Reading {
  readonly meanings = new Map<Ref, Meaning>();
  /** The items that each node made, in order. */
  readonly items = new Map<Node, Item[]>();
  /** The same for all nodes. */
  readonly allItems: Item[] = [];
  node!: Node;

  constructor(
    readonly graph: Graph,
    readonly floats?: FloatScope,
    private readonly kernels: Kernels = new Map(),
  ) {}

  /** Whether the node may become float steps, whatever it reads. */
  get takesFloats(): boolean {
    return this.floats?.nodes.has(this.node) ?? false;
  }

  kernel<T extends Int8Array | Int16Array | Float32Array>(key: string, make: () => T | undefined): T {
    if (!this.kernels.has(key)) this.kernels.set(key, make());
    return need(this.kernels.get(key)) as T;
  }

  /** The inputs of a step that only measures these values. */
  measuring(refs: Ref[] = []): Item['inputs'] {
    return refs.map(ref => {
      const meaning = this.meanings.get(ref);
      return isFinished(meaning) ? meaning.item : ref;
    });
  }

  /** A value's meaning, if it is of this kind. */
  as<Kind extends Meaning['kind']>(kind: Kind, ref: Ref): Extract<Meaning, {kind: Kind}> | undefined {
    const meaning = this.meanings.get(ref);
    return meaning?.kind === kind ? (meaning as Extract<Meaning, {kind: Kind}>) : undefined;
  }

  /** Adds an item, if a saved program could hold it. */
  add(step: Step, ...inputs: Item['inputs']): Item {
    try {
      readStep(new Field(step, 'step', new ProgramWeights(new Uint8Array())));
    } catch {
      throw NO_STEP;
    }
    need(inputs.length <= inputCountOf(step)[1]);
    const read = inputs.slice(0, readCountOf(step));
    need(read.every((input, i) => typeof input === 'string' || inputTypesOf(step, i).includes(input.type)));
    const item = {step, inputs, type: outputTypeOf(step, inputs.map(typeOf)[0])};
    this.items.set(this.node, [...(this.items.get(this.node) ?? []), item]);
    this.allItems.push(item);
    return item;
  }

  /** Maps each level to another. Tables in a row become one, and one that changes nothing goes. */
  mapLevels(item: Item, map: (level: number) => number): Item {
    need(item.type === 'int8');
    const earlier = item.step.op === 'table' ? item.step.table : undefined;
    const table = Int8Array.from({length: 256}, (_, i) => map(earlier?.[i] ?? i - 128));
    const source = earlier ? (item.inputs[0] as Item) : item;
    const [min, max] = rangeOf(source);
    const changes = table.some((level, i) => i - 128 >= min && i - 128 <= max && level !== i - 128);
    return changes ? this.add({op: 'table', table}, source) : source;
  }
}

/** The lowest and highest level that an item can give. */
export function rangeOf(item: Item): [min: number, max: number] {
  let {step, inputs} = item;
  while (/^(reshape|expand|squeeze|transpose|shuffle|slice)$/.test(step.op) || ('mean' in step && !step.mean))
    ({step, inputs} = inputs[0] as Item);
  if (step.op === 'wide') return [step.min!, step.max!];
  const bounds = 'stages' in step ? step.stages[step.stages.length - 1] : 'grid' in step ? step.grid : undefined;
  return bounds ? [bounds.min, bounds.max] : endsOf(item.type === 'int8' ? 'int8' : 'int16');
}
