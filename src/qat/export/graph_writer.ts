import {io} from '@tensorflow/tfjs-core';
import type {SymbolicTensor} from '@tensorflow/tfjs-layers';
import {encodeBase64} from '../../../kernels/shared/base64.js';

/** An attribute: an integer, a list of them, text, or one in the form that model.json has. */
type Attribute = number | number[] | string | Record<string, unknown>;
export type Attributes = Record<string, Attribute>;

interface Node {
  name: string;
  op: string;
  input: string[];
  attr: Record<string, unknown>;
}

const DTYPES: Record<string, string> = {float32: 'DT_FLOAT', int32: 'DT_INT32', bool: 'DT_BOOL', string: 'DT_STRING'};

function encode(value: Attribute): unknown {
  if (typeof value === 'number') return {i: value};
  if (typeof value === 'string') return {s: encodeBase64(Array.from(value, character => character.charCodeAt(0)))};
  return Array.isArray(value) ? {list: {i: value}} : value;
}

function shapeOf({shape}: SymbolicTensor): {dim: {size: string}[]} {
  return {dim: shape.map(size => ({size: String(size ?? -1)}))};
}

/** Collects the nodes and weights of a tfjs graph model. Methods return the name of the node they add. */
export class GraphWriter {
  /** Starts the names of new nodes. */
  scope = '';
  private readonly nodes: Node[] = [];
  private readonly weightSpecs: io.WeightsManifestEntry[] = [];
  private readonly buffers: ArrayBuffer[] = [];
  private readonly repeated = new Map<string, string>();
  private readonly signature = {inputs: new Map<string, unknown>(), outputs: new Map<string, unknown>()};

  node(op: string, input: string[], attributes: Attributes = {}): string {
    const name = `${this.scope.replace(/[^\w.-]/g, '_')}/${op}_${this.nodes.length}`;
    const attr = Object.fromEntries(Object.entries(attributes).map(([key, value]) => [key, encode(value)]));
    this.nodes.push({name, op, input, attr});
    return name;
  }

  floats(values: ArrayLike<number>, shape = [values.length]): string {
    return this.constant({shape, dtype: 'float32'}, Float32Array.from(values).buffer);
  }

  /** Equal lists share one constant, since tfjs goes through all of them on each run. */
  ints(values: ArrayLike<number>, shape = [values.length]): string {
    const ints = Int32Array.from(values);
    const key = `${shape}:${ints}`;
    if (!this.repeated.has(key)) this.repeated.set(key, this.constant({shape, dtype: 'int32'}, ints.buffer));
    return this.repeated.get(key)!;
  }

  /** A manifest has no int8, but its uint8 quantization loads one byte a weight into int32, exactly. */
  int8s(values: Int8Array, shape: number[]): string {
    const quantization = {dtype: 'uint8' as const, scale: 1, min: -128};
    return this.constant({shape, dtype: 'int32', quantization}, Uint8Array.from(values, value => value + 128).buffer);
  }

  input(key: string, symbol: SymbolicTensor): string {
    const name = this.node('Placeholder', [], {dtype: {type: DTYPES[symbol.dtype]}, shape: {shape: shapeOf(symbol)}});
    this.signature.inputs.set(key, {name: `${name}:0`, dtype: DTYPES[symbol.dtype], tensorShape: shapeOf(symbol)});
    return name;
  }

  output(key: string, symbol: SymbolicTensor, from: string): void {
    const {outputs} = this.signature;
    const entry = {name: `${this.node('Identity', [from])}:0`, dtype: DTYPES.float32, tensorShape: shapeOf(symbol)};
    outputs.set(outputs.has(key) ? `${key}_${outputs.size}` : key, entry);
  }

  artifacts(): io.ModelArtifacts {
    return {
      format: 'graph-model',
      generatedBy: 'tfjs-quant-ops',
      modelTopology: {node: this.nodes, versions: {producer: 1, minConsumer: 0}},
      signature: {
        inputs: Object.fromEntries(this.signature.inputs),
        outputs: Object.fromEntries(this.signature.outputs),
      },
      weightSpecs: this.weightSpecs,
      weightData: io.concatenateArrayBuffers(this.buffers),
    };
  }

  private constant(spec: Omit<io.WeightsManifestEntry, 'name'>, buffer: ArrayBuffer): string {
    const name = this.node('Const', [], {dtype: {type: DTYPES[spec.dtype]}});
    this.weightSpecs.push({name, ...spec});
    this.buffers.push(buffer);
    return name;
  }
}
