import {quoted, refuse} from '../../errors.js';
import {CHANGES_VARIABLE, OUTPUT_NAMES, PASS_THROUGH} from '../op_tables.js';
import {attributeOf, type FunctionDefinition, type Graph, type Node} from './schema.js';

/** Real models nest a few calls deep, and inline to some thousands of nodes. */
const DEEPEST_CALL = 100;
const MOST_NODES = 500_000;

/** The graph itself, or one call of a function. */
export interface Scope {
  nodes: Map<string, Node>;
  /** The calls made from here, as they are first needed. */
  calls: Map<Node, Scope>;
  resolved: Map<string, Output>;
  /** `given` has the inner values that stand for the parameters of a loop or a branch. Others are the node's inputs. */
  call?: {caller: Scope; node: Node; body: Body; given?: (Node | undefined)[]};
}

/** One output of a node that does real work. */
export interface Output {
  scope: Scope;
  node: Node;
  index: number;
}

interface Body {
  name: string;
  nodes: Map<string, Node>;
  parameters: Map<string, number>;
  results: (string | null | undefined)[];
  resultNames: string[];
  assignments: Node[];
}

export function dataInputs({inputs}: Node): string[] {
  return inputs.filter(input => !input.startsWith('^'));
}

function byName(nodes: Node[]): Map<string, Node> {
  return new Map(nodes.map(node => [node.name, node]));
}

function bodyOf({signature, nodes, returns}: FunctionDefinition): Body {
  const returned = new Map(returns.map(({key, value}) => [key, value]));
  const resultNames = signature?.outputs.map(({name}) => name) ?? [];
  return {
    name: signature?.name ?? '',
    nodes: byName(nodes),
    parameters: new Map(signature?.inputs.map(({name}, index) => [name, index])),
    results: resultNames.map(name => returned.get(name)),
    resultNames,
    assignments: nodes.filter(({op}) => CHANGES_VARIABLE.test(op)),
  };
}

/** Inlines function calls on demand: a reference is followed through calls and identities to the node that computes it. */
export class Scopes {
  readonly top: Scope;
  /** The nodes that write to a variable, in the functions that were entered. */
  readonly assignments: [Scope, Node][] = [];
  private readonly bodies: Map<string, Body>;
  private steps = 0;

  /** `fed` holds the graph's tensors, as `name:index`, that the caller supplies. */
  constructor(
    graph: Graph,
    private readonly fed = new Set<string>(),
  ) {
    this.top = {nodes: byName(graph.nodes), calls: new Map(), resolved: new Map()};
    this.bodies = new Map(graph.library?.functions.map(bodyOf).map(body => [body.name, body]));
  }

  /** The scope that a node calls, if it is a call. */
  enter(caller: Scope, node: Node): Scope | undefined {
    const body = this.calledBy(node);
    if (body && !caller.calls.has(node)) caller.calls.set(node, this.open({caller, node, body}));
    return caller.calls.get(node);
  }

  /** The results of the function that an attribute of a loop or a branch names, for these operands. */
  resultsOf(caller: Scope, node: Node, attribute: string, operands: string[], given: (Node | undefined)[]): Output[] {
    const body = this.named(node, attribute);
    const scope = this.open({caller, node: {...node, inputs: operands}, body, given});
    return body.results.map(result => this.resolve(scope, result ?? undefined));
  }

  private open(call: NonNullable<Scope['call']>): Scope {
    const {caller, body} = call;
    this.step();
    let depth = 0;
    for (let outer = caller.call; outer; outer = outer.caller.call) {
      if (outer.body === body) refuse(`the function ${quoted(body.name)} is recursive, so it cannot be inlined`);
      if (++depth >= DEEPEST_CALL) refuse(`functions are nested more than ${DEEPEST_CALL} deep`);
    }
    const scope: Scope = {nodes: body.nodes, calls: new Map(), resolved: new Map(), call};
    for (const node of body.assignments) this.assignments.push([scope, node]);
    return scope;
  }

  resolve(start: Scope, startReference: string | undefined): Output {
    const passed: [Scope, string][] = [];
    let scope: Scope = start;
    let reference: string | null | undefined = startReference;
    let found: Output | undefined;
    while (!found) {
      if (!reference) refuse('the graph is damaged: a node or a function lacks an input or a result');
      found = scope.resolved.get(reference);
      if (found) break;
      this.step();
      passed.push([scope, reference]);
      const parameter: number | undefined = scope.call?.body.parameters.get(reference);
      const given = scope.call?.given?.[parameter ?? -1];
      if (given) {
        found = {scope: scope.call!.caller, node: given, index: 0};
        break;
      }
      if (parameter !== undefined) {
        [scope, reference] = [scope.call!.caller, scope.call!.node.inputs[parameter]];
        continue;
      }
      const output = this.lookUp(scope, reference);
      const {node, index} = output;
      const isFed = !scope.call && this.fed.has(`${node.name}:${index}`);
      const callee: Scope | undefined = isFed ? undefined : this.enter(scope, node);
      if (callee) [scope, reference] = [callee, callee.call!.body.results[index]];
      else if (!isFed && PASS_THROUGH.has(node.op)) reference = node.inputs[index];
      else found = output;
    }
    for (const [each, name] of passed) each.resolved.set(name, found);
    return found;
  }

  private calledBy(node: Node): Body | undefined {
    return /^(Stateful)?PartitionedCall$/.test(node.op) ? this.named(node, 'f') : this.bodies.get(node.op);
  }

  private named(node: Node, attribute: string): Body {
    const name = attributeOf(node, attribute)?.func?.name ?? '';
    return (
      this.bodies.get(name) ??
      refuse(`the graph is truncated or damaged: it calls the missing function ${quoted(name)}`)
    );
  }

  /** A reference is `node` or `node:index` in the graph, and `node:output:index` in a function. */
  private lookUp(scope: Scope, reference: string): Output {
    const [name, ...rest] = reference.split(':');
    const node = scope.nodes.get(name) ?? refuse(`the graph has no node ${quoted(name)}`);
    const names = OUTPUT_NAMES.get(node.op) ?? this.bodies.get(node.op)?.resultNames;
    const index = Number(rest.pop() ?? 0) + (rest.length > 0 && names ? names.indexOf(rest[0]) : 0);
    if (!Number.isInteger(index) || index < 0) refuse(`the graph is damaged: ${quoted(reference)} names no output`);
    return {scope, node, index};
  }

  /** Bounds the work on functions that multiply as they inline, and on identities in a circle. */
  private step(): void {
    if (++this.steps > MOST_NODES) refuse(`the graph has a cycle, or inlines to more than ${MOST_NODES} nodes`);
  }
}
