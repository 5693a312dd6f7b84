// Finds the values that each output is judged on.
import type {Model} from '../../model/artifacts.js';
import {PRODUCT_OPS} from '../../model/float_products.js';
import type {Graph} from '../../model/graph.js';
import {type Node, nodeNameOf, type Ref} from '../../model/node.js';

const DECIDING = /^(Arg|TopK|Where|Greater|Less|Equal|NotEqual|Cast|Floor|Round|Ceil|Sign)|NonMax|Detection/;

/** A function with one of these makes the loop or the branch that calls it a choice. */
const DECIDING_IN_FUNCTION = /^(Arg|TopK|NonMax)/;

/** What these give may be only a handle to their values. */
const LIST = /^Tensor(Array|List)/;

const REARRANGING = ['Identity', 'Reshape', 'Transpose', 'Squeeze', 'ExpandDims'];

/** An output of more parts is judged whole. */
const MOST_PARTS = 64;

export interface Target {
  ref: Ref;
  /** Whether an ArgMax of it picks the place at which the output's floats are read. */
  picks: boolean;
  /** Whether all its values are of one kind, as probabilities are. */
  isUniform: boolean;
}

export interface Judged {
  on: 'whole' | 'parts' | 'before a choice';
  targets: Target[];
}

/** The names that can be reached from `start`, with those. */
function closure(start: Iterable<string>, next: (name: string) => Iterable<string>): Set<string> {
  const names = new Set(start);
  for (const name of names) for (const each of next(name)) names.add(each);
  return names;
}

function hasDecidingFunction({description}: Model): boolean {
  const {library} = description.modelTopology as {library?: {function?: {nodeDef?: {op: string}[]}[]}};
  return library?.function?.some(({nodeDef}) => nodeDef?.some(({op}) => DECIDING_IN_FUNCTION.test(op))) ?? false;
}

export class TargetFinder {
  private readonly graph: Graph;
  /** The nodes that rounding changes. */
  private readonly changed: Set<string>;
  /** Those of them at or after a choice that no product follows. A choice stays or jumps, and may swap rows. */
  private readonly chosen: Set<string>;
  private readonly runsOnce: Set<string>;

  constructor(model: Model) {
    const graph = (this.graph = model.graph);
    const nodes = [...graph.nodes.values()];
    const readers = (name: string): string[] =>
      graph.readersOf(name).flatMap(node => (node.is('Shape') ? [] : node.name));
    const products = nodes.filter(node => node.is(...PRODUCT_OPS)).map(({name}) => name);
    const leadOn = closure(products, name => graph.nodes.get(name)?.inputs.map(nodeNameOf) ?? []);
    const loopsDecide = hasDecidingFunction(model);
    const decides = ({name, op}: Node): boolean =>
      this.changed.has(name) && !leadOn.has(name) && (DECIDING.test(op) || (loopsDecide && /(While|If)$/.test(op)));
    this.changed = closure(products, readers);
    this.chosen = closure(
      nodes.filter(decides).map(({name}) => name),
      readers,
    );
    this.runsOnce = new Set(graph.sorted().map(({name}) => name));
  }

  judged(output: Ref, isFloat: boolean): Judged {
    const feeding = this.chosen.has(nodeNameOf(output)) ? this.beforeChoices([output]) : [];
    if (feeding.length === 0) {
      const targets = this.partsOf(output, false);
      return {on: targets[0].ref === output ? 'whole' : 'parts', targets};
    }
    const before = closure([nodeNameOf(output)], name => this.graph.nodes.get(name)?.inputs.map(nodeNameOf) ?? []);
    const picks = [...before].filter(
      name => isFloat && this.chosen.has(name) && this.nodeOf(name).op.startsWith('Arg'),
    );
    const picking = this.beforeChoices(picks);
    return {on: 'before a choice', targets: feeding.flatMap(ref => this.partsOf(ref, picking.includes(ref)))};
  }

  private nodeOf(ref: Ref): Node {
    return this.graph.nodes.get(nodeNameOf(ref))!;
  }

  /** The last values on the way to these that no choice has touched. */
  private beforeChoices(refs: Ref[]): Ref[] {
    const isPassed = (ref: Ref): boolean =>
      this.chosen.has(nodeNameOf(ref)) || !this.runsOnce.has(nodeNameOf(ref)) || LIST.test(this.nodeOf(ref).op);
    const changedInputs = (ref: Ref): Ref[] =>
      this.nodeOf(ref).inputs.filter(each => this.changed.has(nodeNameOf(each)));
    return [...closure(refs, ref => (isPassed(ref) ? changedInputs(ref) : []))].filter(ref => !isPassed(ref));
  }

  /** The node that made a value, however that was rearranged since, or with `mayScale` multiplied by constants. */
  private makerOf(ref: Ref, mayScale: boolean): Node {
    const node = this.nodeOf(ref);
    const isScaled = mayScale && node.is('Mul', 'RealDiv') && this.graph.weight(node.inputs[1]);
    return node.is(...REARRANGING) || isScaled ? this.makerOf(node.inputs[0], mayScale) : node;
  }

  private partsOf(whole: Ref, picks: boolean): Target[] {
    const joined = (ref: Ref): Ref[] => {
      const maker = this.makerOf(ref, true);
      const isJoin = maker.is('ConcatV2', 'Pack') && this.runsOnce.has(maker.name);
      return isJoin ? maker.inputs.filter(each => this.changed.has(nodeNameOf(each))) : [];
    };
    const parts = [...closure([whole], joined)].filter(ref => joined(ref).length === 0);
    return (parts.length > MOST_PARTS ? [whole] : parts).map(ref => ({
      ref,
      picks,
      isUniform: this.makerOf(ref, false).is('Softmax', 'Sigmoid'),
    }));
  }
}
