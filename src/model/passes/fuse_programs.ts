import {PROGRAM_OP} from '../../../kernels/program/fields.js';
import type {Step} from '../../../kernels/program/steps.js';
import {outputTypeOf} from '../../../kernels/program/value_types.js';
import {Facts} from '../facts/facts.js';
import {type Finished, type Item, type Kernels, Reading} from '../fusion/meanings.js';
import {readNodes} from '../fusion/read_graph.js';
import {type Partition, partition} from '../fusion/regions.js';
import {bodyOf, ProgramSaver, versionOf} from '../fusion/save_program.js';
import type {Graph} from '../graph.js';
import {type Ref, refOf} from '../node.js';
import {WIDE} from '../quantization.js';

/** A float matrix of more values is worth the stock kernels, and may be stored in fewer bytes. */
const MOST_FLOAT_WEIGHTS = 1023;

/** A product of two float values counts too, as in a spectrogram: wasm has no fast kernel for that. */
function isProduct({step}: Item): boolean {
  return ['product', 'hybrid', 'wide'].includes(step.op) || (step.op === 'matmul' && !step.weights);
}

/** One region on its way to a node. */
class ProgramWriter {
  readonly name: string;
  private readonly items: Item[] = [];
  private readonly outputs: Item[] = [];
  /** For an item of another program, or a constant: what stands for it here. */
  private readonly imports = new Map<Item, Item | Ref>();
  private readonly widened = new Map<Item, Ref>();

  constructor(private readonly graph: Graph) {
    this.name = graph.reserveName(PROGRAM_OP);
  }

  take(item: Item, writers: Map<Item, ProgramWriter>): void {
    item.inputs = item.inputs.map(input =>
      typeof input === 'string' || writers.get(input) === this ? input : this.import(input, writers.get(input)),
    );
    this.items.push(item);
  }

  give(meaning: Finished): Ref {
    const {item} = meaning;
    if (meaning.kind === 'floats' || meaning.kind === 'terms') return this.output(item);
    const step: Step =
      meaning.kind === 'levels'
        ? {op: 'widen', offset: meaning.offset}
        : {op: 'dequantize', decoding: meaning.decoding};
    return this.output({step, inputs: [item], type: outputTypeOf(step)});
  }

  kernels(): object[] {
    return this.items.flatMap(({step}) => ('weights' in step && step.weights ? [step.weights] : []));
  }

  /** Saves the program, and gives what adds its node once the weight is whole. */
  save(saver: ProgramSaver): (weight: Ref) => void {
    const items = [...new Set([...this.items, ...this.outputs])];
    const [body, inputs] = bodyOf(items, this.outputs);
    const json = saver.save(
      body,
      items.reduce((version, item) => Math.max(version, versionOf(item)), 1),
    );
    return weight => this.graph.insert(this.name, PROGRAM_OP, [...inputs, weight], {program: {json}});
  }

  private import(item: Item, owner?: ProgramWriter): Item | Ref {
    if (!this.imports.has(item)) {
      if (!owner) this.imports.set(item, this.append({...item}));
      else if (item.type === 'float32') this.imports.set(item, owner.output(item));
      else this.imports.set(item, this.narrowed(item, owner.levelsOf(item)));
    }
    return this.imports.get(item)!;
  }

  private narrowed({type}: Item, levels: Ref): Item {
    return this.append({step: {op: 'narrow', offset: 0, ...(type === 'int16' && {type})}, inputs: [levels], type});
  }

  private levelsOf(item: Item): Ref {
    if (!this.widened.has(item)) this.widened.set(item, this.give({kind: 'levels', item, offset: 0}));
    return this.widened.get(item)!;
  }

  private append(item: Item): Item {
    this.items.push(item);
    return item;
  }

  private output(item: Item): Ref {
    if (!this.outputs.includes(item)) this.outputs.push(item);
    return refOf(this.name, this.outputs.indexOf(item));
  }
}

/** Groups programs so that each kernel is in one group. */
function sharingKernels(writers: ProgramWriter[]): ProgramWriter[][] {
  const users = new Map<object, ProgramWriter[]>();
  for (const writer of writers)
    for (const kernel of writer.kernels()) users.set(kernel, [...(users.get(kernel) ?? []), writer]);
  const waiting = new Set(writers);
  const groups: ProgramWriter[][] = [];
  for (const first of waiting) {
    const group = new Set([first]);
    for (const writer of group) {
      waiting.delete(writer);
      for (const other of writer.kernels().flatMap(kernel => users.get(kernel)!)) group.add(other);
    }
    groups.push([...group]);
  }
  return groups;
}

/** The programs of a group read one weight. */
function write(graph: Graph, group: ProgramWriter[]): void {
  const saver = new ProgramSaver();
  const adders = group.map(writer => writer.save(saver));
  const weight = graph.addWeight(saver.weight(), `${group[0].name}/weights`);
  for (const addNode of adders) addNode(weight);
}

/** Float ops join only the programs that have a product. Those that end up in others are read again as stock nodes. */
function regionsOf(graph: Graph): Partition {
  const sorted = graph.sorted();
  const mayHaveProducts = sorted.some(node => node.op.startsWith('UniformQuantized') || node.flag(WIDE));
  const floats =
    graph.takesFloatSteps && mayHaveProducts
      ? {facts: new Facts(graph), nodes: new Set(sorted), mostWeights: MOST_FLOAT_WEIGHTS}
      : undefined;
  const kernels: Kernels = new Map();
  for (;;) {
    const reading = readNodes(new Reading(graph, floats, kernels), sorted);
    const found = partition(reading, sorted);
    const idle = new Set(found.regions.filter(items => !items.some(isProduct)).flat());
    const strays = [...(floats?.nodes ?? [])].filter(node => reading.items.get(node)?.some(item => idle.has(item)));
    if (strays.length === 0) return found;
    for (const node of strays) floats!.nodes.delete(node);
  }
}

/** Each connected region of ops that have integer steps becomes one node. */
export function fusePrograms(graph: Graph): void {
  const {regions, exported} = regionsOf(graph);
  const writers = new Map<Item, ProgramWriter>();
  for (const region of regions) {
    const writer = new ProgramWriter(graph);
    for (const item of region) writers.set(item, writer);
  }
  for (const [item, writer] of writers) writer.take(item, writers);
  const results = [...exported].map(([node, meaning]) => ({node, ref: writers.get(meaning.item)!.give(meaning)}));
  for (const group of sharingKernels([...new Set(writers.values())])) write(graph, group);
  for (const {node, ref} of results) graph.bypass(node, ref);
  graph.prune();
}
