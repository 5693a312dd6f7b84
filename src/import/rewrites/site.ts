import type {Dtype} from '../dtypes.js';

/** The name of a node's output. */
export type Value = string;

export type Attributes = Record<string, number | number[] | boolean | string | {type: Dtype['tfjs']}>;

/** A node of the source: what is known of it, and how to add nodes beside it. Rewrites see nothing else. */
export interface Site {
  readonly op: string;
  readonly inputs: Value[];
  /** Attributes are read with TensorFlow's defaults filled in. */
  number(attribute: string): number;
  integers(attribute: string): number[];
  flag(attribute: string): boolean;
  text(attribute: string): string;
  texts(attribute: string): string[];
  /** The type that an attribute names. Without one, the type of the data that the node works on. */
  dtype(attribute?: string): Dtype | undefined;
  /** With -1 for an open size, if the file records it. */
  shapeOf(value: Value): number[] | undefined;
  /** The op that computes an input in the source. */
  opOf(value: Value): string | undefined;
  /** If it is a short constant of integers. */
  valuesOf(value: Value): number[] | undefined;
  /** Adds a node, which is not rewritten in its turn. */
  add(op: string, inputs: Value[], attributes?: Attributes, shape?: number[]): Value;
  constant(value: number | number[], dtype?: 'float32' | 'int32'): Value;
  /** The same node with some changes. Nothing is added until `emit`. */
  with(changes: {op?: string; inputs?: Value[]; attributes?: Attributes}): Site;
  /** Adds the node as it stands. */
  emit(): Value;
}

/** Gives what replaces a node's output or outputs, or nothing if the node can stay. */
export type Rewrite = (site: Site) => Value | Value[] | undefined;
