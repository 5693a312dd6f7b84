// Writes loops and branches as tfjs's own While and If, whose insides are functions of the model's library.
import {Graph} from '../../model/graph.js';
import {type JsonAttribute, type Node, nodeNameOf, type Ref, refOf} from '../../model/node.js';
import {INNER_VALUE, nodesBefore} from '../../model/scans.js';
import {branchOf, loopOf, type Variable} from './open_forms.js';

export function changesList(node: Node): boolean {
  return node.is('TensorListSetItem', 'TensorListPushBack');
}

/** A tensor that a function puts in a list, and the node that does. */
interface Listed {
  item: Ref;
  writer: string;
}

/**
 * At its end, a function of tfjs disposes all that it made but its results, even what a list now holds. So each
 * gives those as further results, and so do the functions around it.
 */
export class Library {
  readonly functions: object[] = [];
  /** By the name of each While and If. */
  private readonly listed = new Map<string, Ref[]>();

  /** `finish` rewrites each function's graph. */
  constructor(
    private readonly graph: Graph,
    private readonly finish: (graph: Graph) => void,
  ) {}

  addLoop(node: Node): Ref[] {
    const {graph} = this;
    const {condition, variables} = loopOf(node);
    const isIdle = ({given, next}: Variable): boolean =>
      next === given && graph.readersOf(given).every(reader => reader === node);
    const carried = variables.filter(variable => !isIdle(variable));
    const nexts = carried.map(({next}) => next);
    const listed = this.listedBefore(nexts);
    const givens = [...carried.map(({given}) => given), ...listed.map(() => graph.add(INNER_VALUE, []))];
    const firsts = [...carried.map(({first}) => first), ...listed.map(() => graph.scalar(0))];
    const loop = graph.add('While', firsts, {
      cond: this.add(givens, [condition]),
      body: this.add(givens, nexts, listed),
    });
    this.noteListed(loop, carried.length, listed.length);
    return variables.map(variable => (isIdle(variable) ? variable.first : refOf(loop, carried.indexOf(variable))));
  }

  addBranch(node: Node): Ref[] {
    const {graph} = this;
    const {condition, operands, results} = branchOf(node);
    const read = operands.filter(({given}) => graph.readersOf(given).length > 1);
    const givens = read.map(({given}) => given);
    const listed = results.map(refs => this.listedBefore(refs));
    const most = Math.max(...listed.map(({length}) => length));
    const [yes, no] = results.map((refs, i) => {
      const spares = Array.from({length: most - listed[i].length}, () => graph.scalar(0));
      return this.add(givens, [...refs, ...spares], listed[i]);
    });
    const branch = graph.add('If', [condition, ...read.map(({first}) => first)], {then_branch: yes, else_branch: no});
    this.noteListed(branch, results[0].length, most);
    return results[0].map((_, i) => refOf(branch, i));
  }

  private noteListed(name: string, first: number, count: number): void {
    this.listed.set(
      name,
      Array.from({length: count}, (_, i) => refOf(name, first + i)),
    );
  }

  private insideOf(results: Ref[]): Node[] {
    return nodesBefore(this.graph, results, name => this.graph.nodes.get(name)!.is(INNER_VALUE));
  }

  private listedBefore(results: Ref[]): Listed[] {
    return this.insideOf(results).flatMap(node => {
      const items = changesList(node) ? node.inputs.slice(-1) : (this.listed.get(node.name) ?? []);
      return items.map(item => ({item, writer: node.name}));
    });
  }

  private copyOf(parameters: Ref[], results: Ref[], listed: Listed[]): Graph {
    const {graph} = this;
    const copy = new Graph();
    copy.takesFloatSteps = graph.takesFloatSteps;
    for (const name of parameters) copy.insert(name, 'Placeholder', [], graph.nodes.get(name)!.attr);
    for (const {name, op, inputs, attr} of this.insideOf(results)) {
      copy.insert(name, op, inputs, attr);
      if (op === 'Const') copy.weights.set(name, graph.weight(name)!);
    }
    for (const [ref, shape] of graph.shapes) if (copy.nodes.has(nodeNameOf(ref))) copy.shapes.set(ref, shape);
    for (const ref of results) copy.outputs.add(copy.add('Identity', [ref]));
    // Only once a list holds a tensor does Identity give that very one.
    for (const {item, writer} of listed)
      copy.outputs.add(copy.insert(copy.reserveName('listed'), 'Identity', [item], {}, [writer]).name);
    return copy;
  }

  /** A function's constants are among the model's weights, so its names all start with its own. */
  private add(parameters: Ref[], results: Ref[], listed: Listed[] = []): JsonAttribute {
    const inner = this.copyOf(parameters, results, listed);
    this.finish(inner);
    const name = this.graph.reserveName(`function_${this.functions.length}`);
    const own = (ref: Ref): Ref => `${name}/${ref}`;
    for (const [constant, weight] of inner.weights) this.graph.weights.set(own(constant), weight);
    const nodes = [...inner.nodes.values()].filter(node => !node.is('Placeholder'));
    const outputs = [...inner.outputs].map(own);
    this.functions.push({
      signature: {
        name,
        inputArg: parameters.map(each => ({name: own(each), type: inner.nodes.get(each)!.attr.dtype?.type})),
        outputArg: outputs.map(each => ({name: each})),
      },
      nodeDef: nodes.map(({name, op, inputs, controls, attr}) => {
        const input = [...inputs.map(own), ...controls.map(control => `^${own(control)}`)];
        return {name: own(name), op, input, attr};
      }),
      ret: Object.fromEntries(outputs.map(each => [each, each])),
    });
    return {func: {name}};
  }
}
