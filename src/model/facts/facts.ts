// What holds of a graph's values for every input: their sizes, perhaps in terms of each other's, and which are floats.
import {LARGEST_RANK} from '../../../kernels/program/read_steps.js';
import {SIZED_BY_DATA} from '../functions.js';
import type {Graph} from '../graph.js';
import {type Node, nodeNameOf, type Ref, sizesOfJson} from '../node.js';
import {type Fact, listRule, shapeRule} from './rules.js';
import {fixed, numbersOf, productOfSizes, type Size, sizeOnAxis} from './sizes.js';

/** An attribute of ours, on a node with no rule whose result is floats. */
export const GIVES_FLOATS = '_gives_floats';

const ALWAYS_FLOATS = /Dequantize|Hybrid|^(_?Fused|FakeQuant|Conv[23]D|Depthwise|Softmax|ResizeBilinear)/;
const NEVER_FLOATS = /^(Uniform|Greater|Less|Equal|NotEqual)/;

/** The operand that has the type of the result, where it is not the first. */
const TYPED: Record<string, number> = {Fill: 1, SelectV2: 1, Split: 1};

function givesFloats({op, attr}: Node, operands: Fact[], hasRule: boolean): boolean {
  const {type} = (op === 'Cast' ? attr.DstT : op === 'Placeholder' ? attr.dtype : undefined) ?? {};
  if (type !== undefined || op === 'Cast') return type === 'DT_FLOAT';
  if (GIVES_FLOATS in attr || ALWAYS_FLOATS.test(op)) return true;
  return hasRule && !NEVER_FLOATS.test(op) && (operands[TYPED[op] ?? 0]?.isFloat || attr.T?.type === 'DT_FLOAT');
}

function declaredShapeOf(placeholder?: Node): number[] | undefined {
  return sizesOfJson(placeholder?.attr.shape?.shape);
}

export class Facts {
  /** For the unknowns that a graph can read as it runs: a value that has each, and on which axis. */
  readonly places = new Map<string, [Ref, number]>();
  private readonly known = new Map<Ref, Fact>();
  private readonly hasOpenInput: boolean;

  constructor(private readonly graph: Graph) {
    const sorted = graph.sorted();
    this.hasOpenInput = sorted.some(node => node.is('Placeholder') && (declaredShapeOf(node)?.includes(-1) ?? true));
    for (const node of sorted) this.known.set(node.name, this.derive(node));
  }

  of(ref: Ref): Fact {
    if (!this.known.has(ref)) this.known.set(ref, this.laterOutput(ref));
    return this.known.get(ref)!;
  }

  private laterOutput(ref: Ref): Fact {
    const name = nodeNameOf(ref);
    const node = this.graph.nodes.get(name);
    const index = Number(ref.slice(name.length + 1));
    if (node?.is('IdentityN')) return this.of(node.inputs[index]);
    const {list} = node?.is('Unpack') ? this.of(node.inputs[0]) : {};
    if (node?.is('Split', 'Unpack')) return {...this.known.get(name), list: list && [list[index]]};
    // Of the ops with several results, only ours have sizes that no data changes.
    return {shape: this.completed(ref, undefined, this.hasOpenInput || !node?.op.startsWith('QuantOps'))};
  }

  private derive(node: Node): Fact {
    const {graph} = this;
    const {name} = node;
    const spec = graph.weight(name)?.spec;
    if (spec) {
      const isList = spec.dtype === 'int32' && spec.shape.length <= 1 && !(spec.shape[0] > LARGEST_RANK);
      const list = isList ? graph.list(name)!.map(fixed) : undefined;
      return {shape: spec.shape.map(fixed), list, isFloat: spec.dtype === 'float32'};
    }
    const operands = node.inputs.map(ref => this.of(ref));
    const [x] = operands;
    if (node.is('IdentityN')) return x;
    if (node.is('Shape') && x.shape) return {shape: [fixed(x.shape.length)], list: this.measured(node.inputs[0])};
    if (node.is('Size') && x.shape) return {shape: [], list: [productOfSizes(this.measured(node.inputs[0]))]};
    if (node.is('Rank') && x.shape) return {shape: [], list: [fixed(x.shape.length)]};

    const ruled = shapeRule(graph, node, operands);
    const isOpen =
      SIZED_BY_DATA.test(node.op) ||
      operands.some(
        ({shape, list, isFloat}) => !numbersOf(shape) || (shape!.length <= 1 && !isFloat && !numbersOf(list)),
      );
    const list = node.is('Unpack') ? x.list?.slice(0, 1) : listRule(graph, node, operands);
    const shape = node.is('BroadcastArgs') && list ? [fixed(list.length)] : this.completed(name, ruled?.shape, isOpen);
    if (node.is('Placeholder')) this.known.set(name, {shape});
    if (node.is('Placeholder') && shape) this.measured(name);
    return {shape, list: shape && shape.length <= 1 ? list : undefined, isFloat: givesFloats(node, operands, !!ruled)};
  }

  /** Fills in what the graph records, and names the rest. Old files record one input's sizes as if none were open. */
  private completed(ref: Ref, ruled: Fact['shape'], mayBeOpen: boolean): Fact['shape'] {
    const recorded = declaredShapeOf(this.graph.producer(ref, 'Placeholder')) ?? this.graph.shapes.get(ref);
    const isTrusted = !mayBeOpen || recorded?.includes(-1);
    const numbers = isTrusted && recorded?.length === (ruled ?? recorded)?.length ? recorded : undefined;
    return (ruled ?? recorded)?.map((_, axis) => {
      const number = numbers?.[axis] ?? -1;
      const size = ruled?.[axis];
      if (size && !size.cutTo) return size;
      return number >= 0 ? fixed(number) : {...sizeOnAxis(ref, axis), cutTo: size?.cutTo};
    });
  }

  /** The sizes of a value whose shape the graph reads. */
  private measured(ref: Ref): Size[] {
    return (this.of(ref).shape as Size[]).map((size, axis) => {
      if (size.unknowns.every(unknown => this.places.has(unknown))) return size;
      const own = size.factor === 1 && size.unknowns.length === 1 ? size : sizeOnAxis(ref, axis);
      this.places.set(own.unknowns[0], [ref, axis]);
      return own;
    });
  }
}
