import {decodeBase64, encodeBase64} from '../../kernels/shared/base64.js';

/** A value of the graph: a node's name, with `:1` and so on for its later outputs. */
export type Ref = string;

type Text = string | number[];

export interface JsonShape {
  dim?: {size: string | number}[];
  unknownRank?: boolean;
}

/** An attribute as model.json has it. */
export interface JsonAttribute {
  i?: string | number;
  f?: number;
  s?: Text;
  b?: boolean;
  type?: string | number;
  shape?: JsonShape;
  list?: {i?: (string | number)[]; s?: Text[]; shape?: JsonShape[]};
  func?: {name: string};
  /** Ours. tfjs passes over it, where it would decode a string on each run. */
  json?: unknown;
}

export type Attributes = Record<string, number | number[] | string | boolean | JsonAttribute>;

export interface JsonNode {
  name: string;
  op: string;
  input?: string[];
  attr?: Record<string, JsonAttribute>;
}

export const FLOAT: JsonAttribute = {type: 'DT_FLOAT'};

/** An attribute of ours, on a node that only keeps a stock kernel from a fault. A step needs no such help. */
export const GUARDS = '_guards';

export function nodeNameOf(ref: Ref): string {
  const end = ref.indexOf(':');
  return end < 0 ? ref : ref.slice(0, end);
}

export function refOf(name: string, index: number): Ref {
  return index === 0 ? name : `${name}:${index}`;
}

/** Sizes with -1 for an open one. Nothing if even the rank is open. */
export function sizesOfJson(shape?: JsonShape): number[] | undefined {
  return shape && !shape.unknownRank ? (shape.dim ?? []).map(({size}) => Number(size ?? 0)) : undefined;
}

export function jsonOfSizes(sizes?: (number | null)[]): JsonShape {
  if (!sizes) return {unknownRank: true};
  return {dim: sizes.map(size => ({size: String(size ?? -1)}))};
}

function encodeText(text: string): string {
  return encodeBase64(Array.from(text, character => character.charCodeAt(0)));
}

export function textList(texts: string[]): JsonAttribute {
  return {list: {s: texts.map(encodeText)}};
}

function encode(value: Attributes[string]): JsonAttribute {
  if (typeof value === 'number') return Number.isInteger(value) ? {i: value} : {f: value};
  if (typeof value === 'boolean') return {b: value};
  if (typeof value === 'string') return {s: encodeText(value)};
  return Array.isArray(value) ? {list: {i: value}} : value;
}

function bytesOfText(text: Text = []): number[] {
  return typeof text === 'string' ? [...decodeBase64(text)] : text;
}

function decode(text?: Text): string {
  return bytesOfText(text).reduce((all, byte) => all + String.fromCharCode(byte), '');
}

/** Only its `Graph` changes a node. */
export class Node {
  inputs: readonly Ref[] = [];
  /** The nodes that must run first, though it reads nothing of theirs. */
  controls: readonly string[] = [];
  attr: Readonly<Record<string, JsonAttribute>>;

  constructor(
    readonly name: string,
    public op: string,
    attributes: Attributes,
    /** The layer or node of the source that this one stands for, as reports name it. */
    readonly origin: string,
  ) {
    const attr: Record<string, JsonAttribute> = {...(attributes as object)};
    for (const key of Object.keys(attr)) attr[key] = encode(attributes[key]);
    this.attr = attr;
  }

  is(...ops: string[]): boolean {
    return ops.includes(this.op);
  }

  number(name: string, fallback = 0): number {
    return Number(this.attr[name]?.i ?? this.attr[name]?.f ?? fallback);
  }

  integers(name: string, fallback: number[] = []): number[] {
    const values = this.attr[name]?.list?.i;
    return values?.length ? values.map(Number) : fallback;
  }

  flag(name: string): boolean {
    return this.attr[name]?.b ?? false;
  }

  bytes(name: string): number[] {
    return bytesOfText(this.attr[name]?.s);
  }

  text(name: string, fallback = ''): string {
    return decode(this.attr[name]?.s) || fallback;
  }

  texts(name: string): string[] {
    return this.attr[name]?.list?.s?.map(decode) ?? [];
  }

  /** Its inputs, and then its controls. */
  get sources(): readonly Ref[] {
    return this.controls.length > 0 ? [...this.inputs, ...this.controls] : this.inputs;
  }

  toJSON(): JsonNode {
    const {name, op, attr} = this;
    return {name, op, input: [...this.inputs, ...this.controls.map(control => `^${control}`)], attr};
  }
}
