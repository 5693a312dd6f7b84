import type {Graph} from '../../model/graph.js';
import type {Attributes as NodeAttributes} from '../../model/node.js';
import {type Dtype, dtypeNumber, dtypeOf, jsonDtype} from '../dtypes.js';
import type {Attributes, Site, Value} from '../rewrites/site.js';
import {damaged} from './table.js';

/** No list of strides or sizes is longer. */
const LONGEST_LIST = 64;

/** A TensorFlow op that is about to be added, so that the converter's rewrites mend it as they would in a SavedModel. */
export class GraphSite implements Site {
  constructor(
    private readonly graph: Graph,
    readonly op: string,
    readonly inputs: Value[],
    private readonly attributes: Attributes,
  ) {}

  number(attribute: string): number {
    return Number(this.attributes[attribute] ?? 0);
  }

  integers(attribute: string): number[] {
    return (this.attributes[attribute] as number[]) ?? [];
  }

  flag(attribute: string): boolean {
    return Boolean(this.attributes[attribute]);
  }

  text(attribute: string): string {
    return String(this.attributes[attribute] ?? '');
  }

  texts(): string[] {
    return [];
  }

  dtype(attribute = 'T'): Dtype | undefined {
    const given = this.attributes[attribute] as {type: Dtype['tfjs']} | undefined;
    return given && dtypeOf(dtypeNumber(given.type));
  }

  shapeOf(value: Value): number[] | undefined {
    return this.graph.shapeOf(value);
  }

  opOf(value: Value): string | undefined {
    return this.graph.producer(value)?.op;
  }

  valuesOf(value: Value): number[] | undefined {
    const weight = this.graph.weight(value);
    return weight?.spec.dtype === 'int32' && weight.bytes <= LONGEST_LIST * 4 ? this.graph.list(value) : undefined;
  }

  add(op: string, inputs: Value[], attributes: Attributes = {}, shape?: number[]): Value {
    const value = new GraphSite(this.graph, op, inputs, attributes).emit();
    if (shape) this.graph.shapes.set(value, shape);
    return value;
  }

  constant(value: number | number[], dtype: 'float32' | 'int32' = 'int32'): Value {
    const shape = Array.isArray(value) ? [value.length] : [];
    return dtype === 'float32' ? this.graph.floats([value].flat(), shape) : this.graph.ints([value].flat(), shape);
  }

  with({op = this.op, inputs = this.inputs, attributes = {}}: Parameters<Site['with']>[0]): Site {
    return new GraphSite(this.graph, op, inputs, {...this.attributes, ...attributes});
  }

  emit(): Value {
    if (!this.inputs.every(Boolean)) damaged(`an op that becomes ${this.op} lacks an input`);
    const attributes: NodeAttributes = {};
    for (const [name, value] of Object.entries(this.attributes))
      attributes[name] =
        typeof value === 'object' && 'type' in value ? {type: jsonDtype(dtypeNumber(value.type))} : value;
    return this.graph.add(this.op, this.inputs, attributes);
  }
}
