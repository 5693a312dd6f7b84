// Open sizes bring arithmetic on shapes between the layers. Read from the model's inputs, or known, they cut no program.
import {Facts} from '../facts/facts.js';
import {areSame, numberOf, type Size} from '../facts/sizes.js';
import type {Graph} from '../graph.js';
import {addSizeOnAxis} from '../moves.js';
import type {Node, Ref} from '../node.js';

/** Their sizes are read in terms of their own input's. */
const OWN_SIZES = /^(Resize|Conv2DBackpropInput)/;

class Resolver {
  private readonly facts: Facts;
  private readonly spelled = new Map<string, Ref>();

  constructor(private readonly graph: Graph) {
    this.facts = new Facts(graph);
  }

  resolve(node: Node): void {
    const {graph, facts} = this;
    const {shape, list, isFloat} = facts.of(node.name);
    const numbers = shape?.map(size => numberOf(size) ?? -1);
    if (isFloat && numbers && !graph.shapes.has(node.name)) graph.shapes.set(node.name, numbers);
    // A list that is known is respelled where it is read.
    if (list?.every(Boolean) || node.controls.length > 0 || OWN_SIZES.test(node.op)) return;
    graph.origin = node.origin;
    const inputs = node.inputs.map((ref, i) => this.simpler(ref, node.is('Reshape') && i === 1));
    if (node.is('SelectV2')) inputs[0] = this.withoutTruths(inputs);
    graph.connect(node, inputs);
    graph.origin = '';
    if (this.changesNothing(node)) graph.replace(node, () => inputs[0]);
  }

  private changesNothing({op, name, inputs}: Node): boolean {
    const {graph, facts} = this;
    if (op === 'Transpose') return graph.list(inputs[1])?.every((axis, i) => axis === i) ?? false;
    return /^(Reshape|BroadcastTo|Tile)$/.test(op) && areSame(facts.of(name).shape, facts.of(inputs[0]).shape);
  }

  /** Keras gives a mask the shape of the scores, by an And with truths. */
  private withoutTruths([condition, ...values]: Ref[]): Ref {
    const {graph, facts} = this;
    const [truths, mask] = graph.producer(condition, 'LogicalAnd')?.inputs ?? [];
    const weight = mask && graph.weight(graph.producer(truths, 'Fill')?.inputs[1] ?? truths);
    const isAllTrue = weight && weight.spec.dtype === 'bool' && weight.read().every(Boolean);
    return isAllTrue && values.some(ref => areSame(facts.of(ref).shape, facts.of(truths).shape)) ? mask : condition;
  }

  /** A list of sizes as a constant, or as a Pack of products. With `mayInfer`, a single open one is -1. */
  private simpler(ref: Ref, mayInfer: boolean): Ref {
    const {graph} = this;
    const {list, shape} = this.facts.of(ref);
    if (graph.weight(ref) || !list?.every(size => size !== undefined)) return ref;
    const numbers = list.map(size => numberOf(size) ?? -1);
    const isInferred = mayInfer && numbers.indexOf(-1) === numbers.lastIndexOf(-1) && !numbers.includes(0);
    const isConstant = isInferred || list.every(({unknowns}) => unknowns.length === 0);
    if (isConstant) return graph.ints(numbers, shape!.length === 0 ? [] : [list.length]);
    const scalars = list.map(size => this.scalarOf(size));
    return shape!.length === 0 ? scalars[0] : this.shared('Pack', scalars, {axis: 0});
  }

  private scalarOf({factor, unknowns}: Size): Ref {
    const {graph} = this;
    const parts = unknowns.map(unknown => {
      const [value, axis] = this.facts.places.get(unknown)!;
      const shape = this.shared('Shape', [value]);
      return this.once(unknown, () => addSizeOnAxis(graph, shape, axis));
    });
    if (factor !== 1 || parts.length === 0) parts.push(graph.ints([factor], []));
    return parts.reduce((a, b) => this.shared('Mul', [a, b]));
  }

  private shared(op: string, inputs: Ref[], attributes = {}): Ref {
    return this.once(`${op} ${inputs}`, () => this.graph.add(op, inputs, attributes));
  }

  private once(key: string, add: () => Ref): Ref {
    if (!this.spelled.has(key)) this.spelled.set(key, add());
    return this.spelled.get(key)!;
  }
}

/** It also drops the moves that change nothing, and records the shapes that it finds. */
export function resolveSizes(graph: Graph): void {
  const resolver = new Resolver(graph);
  for (const node of graph.sorted()) resolver.resolve(node);
  graph.prune();
}
