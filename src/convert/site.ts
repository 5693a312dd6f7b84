import {dtypeOf} from './dtypes.js';
import type {JsonNode, OutputGraph} from './output_graph.js';
import {attributeOf, type Node, sizesOf, textOf} from './schema.js';
import type {Output} from './scopes.js';
import {smallWeight} from './weights.js';

/** No list of strides or sizes is longer. */
const LONGEST_LIST = 64;

/** A node and its copy, whose inputs are in place: what is known of it, and how to add nodes beside it. */
export class Site {
  constructor(
    readonly source: Node,
    readonly copy: JsonNode,
    private readonly operands: Output[],
    private readonly graph: OutputGraph,
  ) {}

  integer(attribute: string, fallback = 0): number {
    return Number(attributeOf(this.source, attribute)?.i ?? fallback);
  }

  integers(attribute: string): number[] {
    return attributeOf(this.source, attribute)?.list?.i.map(Number) ?? [];
  }

  text(attribute: string): string {
    return textOf(attributeOf(this.source, attribute)?.s);
  }

  get onIntegers(): boolean {
    return dtypeOf(attributeOf(this.source, 'T')?.type)?.tfjs === 'int32';
  }

  /** An input's shape, with -1 for an open size, if the file records it. */
  shapeOf(input: number): number[] | undefined {
    const weight = this.graph.weights.get(this.copy.input[input]);
    if (weight || input >= this.operands.length) return weight?.spec.shape;
    const {node, index} = this.operands[input];
    const shape =
      node.op === 'Placeholder'
        ? attributeOf(node, 'shape')?.shape
        : attributeOf(node, '_output_shapes')?.list?.shape[index];
    return shape && !shape.unknownRank ? sizesOf(shape) : undefined;
  }

  /** An input's values, if it is a short constant list of integers. */
  valuesOf(input: number): Int32Array | undefined {
    const weight = this.graph.weights.get(this.copy.input[input]);
    if (weight?.spec.dtype !== 'int32' || weight.spec.quantization || weight.bytes > LONGEST_LIST * 4) return undefined;
    return new Int32Array(new Uint8Array(weight.read()).buffer);
  }

  add(op: string, input: string[], attr?: JsonNode['attr']): string {
    return this.graph.add(`${this.copy.name}/${op.replace(/V\d$/, '')}`, op, input, attr).name;
  }

  constant(label: string, value: number | number[], dtype: 'float32' | 'int32' = 'int32'): string {
    return this.graph.addWeight(`${this.copy.name}/${label}`, smallWeight(value, dtype));
  }
}
