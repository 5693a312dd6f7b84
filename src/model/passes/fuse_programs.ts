import {PROGRAM_OP} from '../../../kernels/program/fields.js';
import type {Step} from '../../../kernels/program/steps.js';
import {outputTypeOf} from '../../../kernels/program/value_types.js';
import type {Finished, Item} from '../fusion/meanings.js';
import {readGraph} from '../fusion/read_graph.js';
import {partition} from '../fusion/regions.js';
import {ProgramSaver} from '../fusion/save_program.js';
import type {Graph} from '../graph.js';
import {type Ref, refOf} from '../node.js';

/** Whether only the third version of the format holds an item. */
function isWideItem({step, type}: Item): boolean {
  if (type === 'int16' || step.op === 'wide') return true;
  if (step.op === 'combine') return !step.grid || step.terms.some(term => 'decoding' in term && !term.decoding);
  return type === 'float32' && step.op !== 'dequantize' && step.op !== 'hybrid';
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
    if (meaning.kind === 'floats') return this.output(item);
    const step: Step =
      meaning.kind === 'levels'
        ? {op: 'widen', offset: meaning.offset}
        : {op: 'dequantize', decoding: meaning.decoding};
    return this.output({step, inputs: [item], type: outputTypeOf(step)});
  }

  kernels(): object[] {
    return this.items.flatMap(({step}) => ('weights' in step ? [step.weights] : []));
  }

  /** Saves the program, and gives what adds its node once the weight is whole. */
  save(saver: ProgramSaver): (weight: Ref) => void {
    const items = [...new Set([...this.items, ...this.outputs])];
    const inputs = [...new Set(items.flatMap(item => item.inputs.filter(input => typeof input === 'string')))];
    const numbers = new Map([...inputs, ...items].map((value, number) => [value, number]));
    const body = {
      inputs: inputs.length,
      steps: items.map(item => ({...item.step, inputs: item.inputs.map(input => numbers.get(input)!)})),
      outputs: this.outputs.map(item => numbers.get(item)!),
    };
    const json = saver.save(body, items.some(isWideItem));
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

/** Each connected region of ops that have integer steps becomes one node. */
export function fusePrograms(graph: Graph): void {
  const sorted = graph.sorted();
  const {regions, exported} = partition(readGraph(graph, sorted), sorted);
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
