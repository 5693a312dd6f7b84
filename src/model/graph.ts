import {CONTROL_FLOW, endsOfControlFlow} from './control_flow.js';
import {type Attributes, Node, nodeNameOf, type Ref} from './node.js';
import {type Constant, decodeWeight, int8Weight, keyOf, plainWeight, type Weight} from './weights.js';

/** A tfjs graph model that can be rewritten. Importers fill one, passes change it, and ./artifacts saves it. */
export class Graph {
  /** In the order of the file, which tfjs gives to the inputs and outputs of a model with no signature. */
  readonly nodes = new Map<string, Node>();
  readonly weights = new Map<string, Weight>();
  /** Of the values whose shapes are known, with -1 for an open size. */
  readonly shapes = new Map<Ref, number[]>();
  /** The names of the nodes that callers may ask for. They keep their names and their values. */
  readonly outputs = new Set<string>();
  /** The names of the nodes that `rewrite` passes over. */
  readonly pinned = new Set<string>();
  /** The origin of the nodes that are added next, and the start of their names. */
  origin = '';
  /** Whether float ops may join programs. Their last bits are then not those of the stock kernels. */
  takesFloatSteps = false;
  private readonly readers = new Map<string, Node[]>();
  private readonly nameCounts = new Map<string, number>();
  private readonly sharedIntegers = new Map<string, Ref>();
  private newest?: Node;

  /** A copy that can be rewritten apart. The weights' bytes are shared. */
  clone(): Graph {
    const copy = new Graph();
    for (const {name, op, inputs, attr, controls, origin} of this.nodes.values()) {
      copy.origin = origin;
      copy.insert(name, op, inputs, attr, controls);
    }
    copy.origin = '';
    for (const [name, weight] of this.weights) copy.weights.set(name, weight);
    for (const [ref, shape] of this.shapes) copy.shapes.set(ref, shape);
    for (const name of this.outputs) copy.outputs.add(name);
    for (const [name, count] of this.nameCounts) copy.nameCounts.set(name, count);
    return copy;
  }

  /** Adds a node under exactly this name. */
  insert(
    name: string,
    op: string,
    inputs: readonly Ref[],
    attributes: Attributes = {},
    controls: readonly string[] = [],
  ): Node {
    const node = new Node(name, op, attributes, this.origin || name);
    this.nodes.set(name, node);
    this.nameCounts.set(name, this.nameCounts.get(name) ?? 0);
    this.connect(node, inputs, controls);
    return (this.newest = node);
  }

  add(op: string, inputs: readonly Ref[], attributes: Attributes = {}): Ref {
    return this.insert(this.reserveName(`${this.origin}/${op}`), op, inputs, attributes).name;
  }

  addWeight(weight: Weight, wantedName = `${this.origin}/Const`): Ref {
    const {name} = this.insert(this.reserveName(wantedName), 'Const', []);
    this.weights.set(name, weight);
    return name;
  }

  floats(values: ArrayLike<number>, shape = [values.length]): Ref {
    return this.addWeight(plainWeight(new Float32Array(values), shape));
  }

  scalar(value: number): Ref {
    return this.floats([value], []);
  }

  /** Equal lists share one constant, since tfjs goes through all of them on each run. */
  ints(values: ArrayLike<number>, shape = [values.length]): Ref {
    return this.sharedInts('host', values, shape);
  }

  /** Integers that a kernel computes with. A GPU takes them off the host, so no axis or size may share them. */
  operandInts(values: ArrayLike<number>, shape = [values.length]): Ref {
    return this.sharedInts('device', values, shape);
  }

  int8s(levels: Int8Array, shape: number[]): Ref {
    return this.addWeight(int8Weight(levels, shape));
  }

  /** A name like `wanted` that tfjs can parse, and that no node has had. It is not given out again. */
  reserveName(wanted: string): string {
    const plain = wanted.slice(-200).replace(/[^\w./-]/g, '_');
    // tfjs keeps nodes in plain objects, where a name such as 'constructor' is already taken.
    const base = plain === '' || plain in {} ? `${plain}_node` : plain;
    let name = base;
    while (this.nameCounts.has(name) || this.weights.has(name)) {
      const count = (this.nameCounts.get(base) ?? 0) + 1;
      this.nameCounts.set(base, count);
      name = `${base}_${count}`;
    }
    this.nameCounts.set(name, 0);
    return name;
  }

  /** The node whose first output this is, if it has one of `ops` or none are given, and may be rewritten. */
  producer(ref: Ref, ...ops: string[]): Node | undefined {
    const node = this.nodes.get(ref);
    return node?.controls.length === 0 && (ops.length === 0 || node.is(...ops)) ? node : undefined;
  }

  readersOf(ref: Ref): readonly Node[] {
    return this.readers.get(nodeNameOf(ref)) ?? [];
  }

  /** Whether one node reads the value, once, and nothing else needs it. */
  hasSoleReader(ref: Ref): boolean {
    return this.readersOf(ref).length === 1 && !this.outputs.has(nodeNameOf(ref));
  }

  soleReader(ref: Ref): Node | undefined {
    return this.hasSoleReader(ref) ? this.producer(this.readersOf(ref)[0].name) : undefined;
  }

  /** Has `readers` read `to` where they read `from`. */
  redirect(readers: Iterable<Node>, from: Ref, to: Ref): void {
    for (const reader of new Set(readers)) {
      this.connect(
        reader,
        reader.inputs.map(input => (input === from ? to : input)),
      );
    }
    const shape = this.shapes.get(from);
    if (shape) this.shapes.set(to, shape);
  }

  weight(ref: Ref): Weight | undefined {
    return this.nodes.get(ref)?.is('Const') ? this.weights.get(ref) : undefined;
  }

  constant(ref: Ref): Constant | undefined {
    const weight = this.weight(ref);
    return weight && decodeWeight(weight);
  }

  /** A constant's values as a plain list. */
  list(ref: Ref): number[] | undefined {
    const values = this.constant(ref)?.values;
    return values && [...values];
  }

  shapeOf(ref: Ref): number[] | undefined {
    return this.weight(ref)?.spec.shape ?? this.shapes.get(ref);
  }

  connect(node: Node, inputs: readonly Ref[], controls: readonly string[] = node.controls): void {
    for (const ref of node.sources) {
      const readers = this.readers.get(nodeNameOf(ref))!;
      readers.splice(readers.lastIndexOf(node), 1);
    }
    node.inputs = inputs;
    node.controls = controls;
    for (const ref of node.sources) {
      const name = nodeNameOf(ref);
      if (!this.readers.has(name)) this.readers.set(name, []);
      this.readers.get(name)!.push(node);
    }
  }

  /** Makes `node` give what `respell` returns, if anything, under its own name and shape. */
  replace(node: Node, respell: () => Ref | Ref[] | undefined): void {
    const outer = this.origin;
    this.origin = node.origin;
    this.newest = undefined;
    const result = respell();
    this.origin = outer;
    if (result === undefined) return;
    const newest = this.newest as Node | undefined;
    if (newest?.name === result && !newest.is('Const')) return this.absorb(node, newest);
    Object.assign(node, {op: Array.isArray(result) ? 'IdentityN' : 'Identity', attr: {}});
    this.connect(node, [result].flat());
  }

  /** Has the readers of a node with one output read `ref`. An output stays, to give it under its name. */
  bypass(node: Node, ref: Ref): void {
    this.replace(node, () => ref);
    this.redirect(this.readersOf(node.name), node.name, ref);
  }

  /** Makes `node` do what `other` does, which goes. Nothing else may read `other`. */
  absorb(node: Node, other: Node): void {
    Object.assign(node, {op: other.op, attr: other.attr});
    this.connect(node, other.inputs);
    this.remove(other);
  }

  /** Runs a pass: each node in turn is replaced by what `rule` returns for it, if anything. */
  rewrite(rule: (node: Node) => Ref | undefined): void {
    for (const node of this.sorted()) {
      if (node.controls.length === 0 && !this.pinned.has(node.name)) this.replace(node, () => rule(node));
    }
    this.prune();
  }

  /** Each node after those that it reads. What lies in a loop or a branch is left out, and its end stands as an input. */
  sorted(): Node[] {
    const starts = [...this.nodes.values()].filter(node => node.sources.length === 0);
    const isConstant = ({op}: Node): boolean => op === 'Const';
    // Depth first, so that few values are alive at a time.
    const ready = starts.filter(node => !isConstant(node)).concat(endsOfControlFlow(this), starts.filter(isConstant));
    const waiting = new Map<Node, number>();
    const sorted: Node[] = [];
    for (let node = ready.pop(); node; node = ready.pop()) {
      sorted.push(node);
      for (const reader of this.readersOf(node.name)) {
        const left = (waiting.get(reader) ?? reader.sources.length) - 1;
        waiting.set(reader, left);
        if (left === 0 && !reader.is(...CONTROL_FLOW)) ready.push(reader);
      }
    }
    return sorted;
  }

  /** Drops what no output needs. Inputs stay. */
  prune(): void {
    const needed = new Set(this.outputs);
    for (const name of needed) for (const ref of this.nodes.get(name)!.sources) needed.add(nodeNameOf(ref));
    for (const node of this.nodes.values()) if (!needed.has(node.name) && !node.is('Placeholder')) this.remove(node);
  }

  private sharedInts(place: string, values: ArrayLike<number>, shape: number[]): Ref {
    const ints = new Int32Array(values);
    const key = `${place}:${shape}:${keyOf(ints)}`;
    const known = this.sharedIntegers.get(key);
    if (known && this.nodes.has(known)) return known;
    const ref = this.addWeight(plainWeight(ints, shape));
    this.sharedIntegers.set(key, ref);
    return ref;
  }

  private remove(node: Node): void {
    this.connect(node, [], []);
    this.nodes.delete(node.name);
    this.weights.delete(node.name);
  }
}
