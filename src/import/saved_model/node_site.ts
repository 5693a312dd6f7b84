import type {Graph} from '../../model/graph.js';
import {plainWeight} from '../../model/weights.js';
import {jsonAttributes, wireAttribute} from './json_attributes.js';
import {type Dtype, dtypeOf} from '../dtypes.js';
import {refuse} from '../../errors.js';
import type {Attributes, Site, Value} from '../rewrites/site.js';
import {attributeOf, type Node, textOf} from './schema.js';

/** No list of strides or sizes is longer. */
const LONGEST_LIST = 64;

/** The names that ops give to the type of their data. */
const DATA_TYPES = ['T', 'Tparams', 'SrcT', 'Tout', 'dtype'];

function entries(attributes: Attributes): Node['attributes'] {
  return Object.entries(attributes).map(([key, value]) => ({key, value: wireAttribute(value)}));
}

/** A rewrite of a node with too few inputs passes the gap on. */
export function checkGiven(name: string, inputs: Value[]): Value[] {
  return inputs.every(Boolean) ? inputs : refuse(`the graph is damaged: ${name} lacks an input`);
}

/** A site over one of TensorFlow's nodes, whose name and inputs are those in the output graph. */
export class NodeSite implements Site {
  readonly op: string;
  readonly inputs: Value[];

  constructor(
    private readonly node: Node,
    private readonly graph: Graph,
    private readonly sourceOps: Map<Value, string>,
  ) {
    this.op = node.op;
    this.inputs = node.inputs;
  }

  number(attribute: string): number {
    const value = attributeOf(this.node, attribute);
    return Number((value?.kind === 'f' ? value.f : value?.i) ?? 0);
  }

  integers(attribute: string): number[] {
    return attributeOf(this.node, attribute)?.list?.i.map(Number) ?? [];
  }

  flag(attribute: string): boolean {
    return attributeOf(this.node, attribute)?.b ?? false;
  }

  text(attribute: string): string {
    return textOf(attributeOf(this.node, attribute)?.s);
  }

  texts(attribute: string): string[] {
    return attributeOf(this.node, attribute)?.list?.s.map(textOf) ?? [];
  }

  dtype(attribute = DATA_TYPES.find(name => attributeOf(this.node, name))): Dtype | undefined {
    return dtypeOf(attributeOf(this.node, attribute ?? '')?.type);
  }

  shapeOf(value: Value): number[] | undefined {
    return this.graph.shapeOf(value);
  }

  opOf(value: Value): string | undefined {
    return this.sourceOps.get(value);
  }

  valuesOf(value: Value): number[] | undefined {
    const weight = this.graph.weights.get(value);
    if (weight?.spec.dtype !== 'int32' || weight.spec.quantization || weight.bytes > LONGEST_LIST * 4) return undefined;
    return [...new Int32Array(new Uint8Array(weight.read()).buffer)];
  }

  add(op: string, inputs: Value[], attributes: Attributes = {}, shape?: number[]): Value {
    const value = this.beside(op, inputs, entries(attributes)).emit();
    if (shape) this.graph.shapes.set(value, shape);
    return value;
  }

  constant(value: number | number[], dtype: 'float32' | 'int32' = 'int32'): Value {
    const values = (dtype === 'float32' ? Float32Array : Int32Array).from([value].flat());
    return this.graph.addWeight(plainWeight(values, Array.isArray(value) ? [value.length] : []));
  }

  with({op = this.op, inputs = this.inputs, attributes = {}}: Parameters<Site['with']>[0]): Site {
    const kept = this.node.attributes.filter(({key}) => !Object.hasOwn(attributes, key));
    return this.beside(op, inputs, [...kept, ...entries(attributes)]);
  }

  emit(): Value {
    const name = this.graph.reserveName(`${this.node.name}/${this.op.replace(/V\d$/, '')}`);
    return this.graph.insert(name, this.op, checkGiven(name, this.inputs), jsonAttributes(this.node)).name;
  }

  private beside(op: string, inputs: Value[], attributes: Node['attributes']): NodeSite {
    return new NodeSite({name: this.node.name, op, inputs, attributes}, this.graph, this.sourceOps);
  }
}
