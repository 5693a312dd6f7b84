import {refuse} from './errors.js';
import type {Weight} from './weights.js';

export interface JsonNode {
  name: string;
  op: string;
  input: string[];
  attr: Record<string, object>;
}

/** The nodes and weights of the tfjs model, under names that tfjs can parse. */
export class OutputGraph {
  nodes: JsonNode[] = [];
  readonly weights = new Map<string, Weight>();
  /** Of the values whose shapes are known, with -1 for an open size. */
  readonly shapes = new Map<string, number[]>();
  /** The op that computes a value in the source, before any rewrite. */
  readonly sourceOps = new Map<string, string>();
  private readonly uses = new Map<string, number>();

  add(wanted: string, op: string, input: string[] = [], attr: JsonNode['attr'] = {}): JsonNode {
    const node = {name: this.uniqueName(wanted), op, input, attr};
    this.nodes.push(node);
    return node;
  }

  addWeight(wanted: string, weight: Weight): string {
    const {name} = this.add(wanted, 'Const');
    this.weights.set(name, weight);
    return name;
  }

  /** Makes `node` give what `respell` returns, under its own name, since others read it already. */
  replace(node: JsonNode, respell: () => string | string[] | undefined): void {
    const before = this.nodes.length;
    const result = respell();
    if (result === undefined) return;
    const last = this.nodes.at(-1)!;
    if (this.nodes.length > before && last.name === result && last.op !== 'Const') {
      Object.assign(node, this.nodes.pop(), {name: node.name});
    } else {
      Object.assign(node, {op: Array.isArray(result) ? 'IdentityN' : 'Identity', input: [result].flat(), attr: {}});
    }
  }

  /** Drops constants that only a replaced node read. */
  dropUnreadWeights(): void {
    const read = new Set(this.nodes.flatMap(({input}) => input));
    const unread = new Set([...this.weights.keys()].filter(name => !read.has(name)));
    for (const name of unread) this.weights.delete(name);
    this.nodes = this.nodes.filter(({name}) => !unread.has(name));
  }

  /** Without control flow no graph has a cycle, and tfjs would not say what is wrong with one. */
  checkAcyclic(): void {
    const readers = new Map(this.nodes.map(({name}): [string, JsonNode[]] => [name, []]));
    for (const node of this.nodes) {
      // A rewrite of a node with too few inputs passes the gap on.
      if (!node.input.every(Boolean)) refuse(`the graph is damaged: ${node.name} lacks an input`);
      for (const input of node.input) readers.get(input.split(':')[0])!.push(node);
    }
    const waiting = new Map(this.nodes.map(node => [node, node.input.length]));
    const ready = this.nodes.filter(({input}) => input.length === 0);
    for (const {name} of ready) {
      for (const reader of readers.get(name)!) {
        waiting.set(reader, waiting.get(reader)! - 1);
        if (waiting.get(reader) === 0) ready.push(reader);
      }
    }
    if (ready.length < this.nodes.length) refuse('the graph is damaged: its nodes form a cycle');
  }

  private uniqueName(wanted: string): string {
    const plain = wanted.slice(-200).replace(/[^\w./-]/g, '_');
    // tfjs keeps nodes in plain objects, where a name such as 'constructor' is already taken.
    const base = plain === '' || plain in {} ? `${plain}_node` : plain;
    let name = base;
    while (this.uses.has(name)) {
      this.uses.set(base, this.uses.get(base)! + 1);
      name = `${base}_${this.uses.get(base)}`;
    }
    this.uses.set(name, 0);
    return name;
  }
}
