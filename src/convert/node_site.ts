import {jsonAttributes, wireAttribute} from './attributes.js';
import {type Dtype, dtypeOf} from './dtypes.js';
import type {OutputGraph} from './output_graph.js';
import type {Attributes, Site, Value} from './rewrites/site.js';
import {attributeOf, type Node, textOf} from './schema.js';
import {smallWeight} from './weights.js';

/** No list of strides or sizes is longer. */
const LONGEST_LIST = 64;

/** The names that ops give to the type of their data. */
const DATA_TYPES = ['T', 'Tparams', 'SrcT', 'Tout', 'dtype'];

function entries(attributes: Attributes): Node['attributes'] {
  return Object.entries(attributes).map(([key, value]) => ({key, value: wireAttribute(value)}));
}

/** A site over one of TensorFlow's nodes, whose name and inputs are those in the output graph. */
export class NodeSite implements Site {
  readonly op: string;
  readonly inputs: Value[];

  constructor(
    private readonly node: Node,
    private readonly graph: OutputGraph,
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
    return this.graph.weights.get(value)?.spec.shape ?? this.graph.shapes.get(value);
  }

  opOf(value: Value): string | undefined {
    return this.graph.sourceOps.get(value);
  }

  valuesOf(value: Value): number[] | undefined {
    const weight = this.graph.weights.get(value);
    if (weight?.spec.dtype !== 'int32' || weight.spec.quantization || weight.bytes > LONGEST_LIST * 4) return undefined;
    return [...new Int32Array(new Uint8Array(weight.read()).buffer)];
  }

  add(op: string, inputs: Value[], attributes: Attributes = {}, shape?: number[]): Value {
    const value = new NodeSite({name: this.node.name, op, inputs, attributes: entries(attributes)}, this.graph).emit();
    if (shape) this.graph.shapes.set(value, shape);
    return value;
  }

  constant(value: number | number[], dtype: 'float32' | 'int32' = 'int32'): Value {
    return this.graph.addWeight(`${this.node.name}/Const`, smallWeight(value, dtype));
  }

  with({op = this.op, inputs = this.inputs, attributes = {}}: Parameters<Site['with']>[0]): Site {
    const kept = this.node.attributes.filter(({key}) => !Object.hasOwn(attributes, key));
    return new NodeSite({name: this.node.name, op, inputs, attributes: [...kept, ...entries(attributes)]}, this.graph);
  }

  emit(): Value {
    const name = `${this.node.name}/${this.op.replace(/V\d$/, '')}`;
    return this.graph.add(name, this.op, this.inputs, jsonAttributes(this.node)).name;
  }
}
