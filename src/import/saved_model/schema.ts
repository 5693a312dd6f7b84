import protobuf from 'protobufjs';

// The fields of TensorFlow's messages that the converter reads. Maps are declared as the lists
// that they are on the wire, so no key from a file becomes a property. No message contains itself.
const SCHEMA = `syntax = "proto2";
  message SavedModel { repeated MetaGraph metaGraphs = 2; }
  message MetaGraph { optional MetaInfo info = 1; optional Graph graph = 2; optional Saver saver = 3; repeated SignatureEntry signatures = 5; }
  message MetaInfo { optional OpList ops = 2; repeated string tags = 4; }
  message OpList { repeated OpDefinition ops = 1; }
  message OpDefinition { optional string name = 1; repeated Argument inputs = 2; repeated Argument outputs = 3; repeated AttributeDefinition attributes = 4; }
  message Argument { optional string name = 1; }
  message AttributeDefinition { optional string name = 1; optional Attribute fallback = 3; }
  message Saver { optional string restoreOp = 3; }
  message SignatureEntry { optional string key = 1; optional Signature value = 2; }
  message Signature { repeated TensorInfoEntry inputs = 1; repeated TensorInfoEntry outputs = 2; }
  message TensorInfoEntry { optional string key = 1; optional TensorInfo value = 2; }
  message TensorInfo { optional string name = 1; optional int32 dtype = 2; optional Shape shape = 3; }
  message Graph { repeated Node nodes = 1; optional Library library = 2; optional Versions versions = 4; }
  message Versions { optional int32 producer = 1; optional int32 minConsumer = 2; }
  message Library { repeated Function functions = 1; }
  message Function { optional OpDefinition signature = 1; repeated Node nodes = 3; repeated TextEntry returns = 4; }
  message TextEntry { optional string key = 1; optional string value = 2; }
  message Node { optional string name = 1; optional string op = 2; repeated string inputs = 3; repeated AttributeEntry attributes = 5; }
  message AttributeEntry { optional string key = 1; optional Attribute value = 2; }
  message Attribute {
    oneof kind { List list = 1; bytes s = 2; int64 i = 3; float f = 4; bool b = 5; int32 type = 6; Shape shape = 7; Tensor tensor = 8; Argument func = 10; }
  }
  message List { repeated bytes s = 2; repeated int64 i = 3; repeated float f = 4; repeated bool b = 5; repeated int32 type = 6; repeated Shape shape = 7; }
  message Shape { repeated Dimension dimensions = 2; optional bool unknownRank = 3; }
  message Dimension { optional int64 size = 1; }
  message Tensor {
    optional int32 dtype = 1; optional Shape shape = 2; optional bytes content = 4; repeated float floats = 5; repeated double doubles = 6;
    repeated int32 ints = 7; repeated bytes strings = 8; repeated float complexes = 9; repeated int64 longs = 10; repeated bool bools = 11; repeated int32 halves = 13;
    repeated uint32 unsignedInts = 16; repeated uint64 unsignedLongs = 17;
  }
  message BundleHeader { optional int32 shards = 1; optional int32 endianness = 2; }
  message BundleEntry { optional int32 dtype = 1; optional Shape shape = 2; optional int32 shard = 3; optional int64 offset = 4; optional int64 size = 5; optional fixed32 checksum = 6; repeated bytes slices = 7; }`;

/** A 64-bit integer. `Number` and `String` read it. */
export type Int64 = number | {toString(): string};

export interface Entry<Value> {
  key: string;
  value: Value | null;
}

export interface Shape {
  dimensions: {size: Int64}[];
  unknownRank: boolean;
}

export interface Tensor
  extends
    Record<'floats' | 'doubles' | 'ints' | 'complexes' | 'halves' | 'unsignedInts', number[]>,
    Record<'longs' | 'unsignedLongs', Int64[]> {
  dtype: number;
  shape: Shape | null;
  content: Uint8Array;
  strings: Uint8Array[];
  bools: boolean[];
}

export interface Scalars {
  s: Uint8Array;
  i: Int64;
  f: number;
  b: boolean;
  type: number;
  shape: Shape;
}

export interface Attribute extends Partial<Scalars> {
  kind?: keyof Scalars | 'list' | 'tensor' | 'func';
  list?: {[Kind in keyof Scalars]: Scalars[Kind][]};
  tensor?: Tensor;
  func?: {name: string};
}

export interface Node {
  name: string;
  op: string;
  inputs: string[];
  attributes: Entry<Attribute>[];
}

export interface OpDefinition extends Record<'inputs' | 'outputs', {name: string}[]> {
  name: string;
  attributes: {name: string; fallback: Attribute | null}[];
}

export interface FunctionDefinition {
  signature: OpDefinition | null;
  nodes: Node[];
  returns: Entry<string>[];
}

export interface Graph {
  nodes: Node[];
  library: {functions: FunctionDefinition[]} | null;
  versions: {producer: number; minConsumer: number} | null;
}

export interface TensorInfo {
  name: string;
  dtype: number;
  shape: Shape | null;
}

export interface MetaGraph {
  info: {ops: {ops: OpDefinition[]} | null; tags: string[]} | null;
  graph: Graph | null;
  saver: {restoreOp: string} | null;
  signatures: Entry<Record<'inputs' | 'outputs', Entry<TensorInfo>[]>>[];
}

export interface BundleEntry extends Record<'offset' | 'size', Int64>, Record<'dtype' | 'shard' | 'checksum', number> {
  shape: Shape | null;
  slices: Uint8Array[];
}

interface Messages {
  SavedModel: {metaGraphs: MetaGraph[]};
  Graph: Graph;
  BundleHeader: {shards: number; endianness: number};
  BundleEntry: BundleEntry;
}

export const {root} = protobuf.parse(SCHEMA);

export function decode<Name extends keyof Messages>(name: Name, bytes: Uint8Array): Messages[Name] {
  return root.lookupType(name).decode(bytes) as unknown as Messages[Name];
}

export function attributeOf({attributes}: Node, name: string): Attribute | undefined {
  return attributes.find(({key}) => key === name)?.value ?? undefined;
}

export function textOf(bytes: Uint8Array | null | undefined): string {
  return Buffer.from(bytes ?? []).toString();
}

export function sizesOf(shape: Shape | null | undefined): number[] {
  return shape?.dimensions.map(({size}) => Number(size)) ?? [];
}
