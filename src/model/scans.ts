// Writes a loop over sequences as a program with a `scan` step. Its cell may be any ops that have steps.
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {schedule} from '../../kernels/program/plan.js';
import {WHOLE_AXIS} from '../../kernels/program/plan_moves.js';
import {type ProgramBody, type Step} from '../../kernels/program/steps.js';
import {sameShape} from '../../kernels/shared/checks.js';
import {Facts, GIVES_FLOATS} from './facts/facts.js';
import {numberOf} from './facts/sizes.js';
import {attempt, type Item, need, Reading} from './fusion/meanings.js';
import {operandOf} from './fusion/read_floats.js';
import {readNodes} from './fusion/read_graph.js';
import {bodyOf, ProgramSaver} from './fusion/save_program.js';
import {floatTerms} from './fusion/terms.js';
import type {Graph} from './graph.js';
import {type Node, nodeNameOf, type Ref} from './node.js';
import {floatConstant, WIDE} from './quantization.js';

/** Stands for what a loop or a branch is given, until that has its final form. No saved graph has one. */
export const INNER_VALUE = 'QuantOpsInnerValue';

/** What a loop carries from turn to turn: floats, with a row for each of the batch. */
export interface State {
  /** Absent if the cell does not read it. */
  given?: Ref;
  /** Absent for zeros. */
  first?: Ref;
  next: Ref;
}

export interface Recurrence {
  /** For each row that the cell reads, its sequence: floats of [time, batch, values]. */
  rows: Map<Ref, Ref>;
  states: State[];
}

/** A state after each turn, and after the last. */
export interface Scanned {
  sequence: Ref;
  last: Ref;
}

/** The cell's one state, which has all the others side by side. No node has this name. */
const STATE = ':state';

const SCAN_VERSION = 4;

/** Stands for an open batch size when a cell is tried. */
const SOME_BATCH = 3;

/** The nodes that these values are made of, as far back as `isGiven`. */
export function nodesBefore(graph: Graph, refs: Ref[], isGiven: (name: string) => boolean): Node[] {
  const names = new Set(refs.map(nodeNameOf));
  for (const name of names)
    if (!isGiven(name)) for (const ref of graph.nodes.get(name)!.inputs) names.add(nodeNameOf(ref));
  return graph.sorted().filter(({name}) => names.has(name) && !isGiven(name));
}

/** An item after those that it needs. */
function itemsFor(last: Item, made: Iterable<Item>): Item[] {
  const needed = new Set([last]);
  for (const {inputs} of needed) for (const input of inputs) if (typeof input !== 'string') needed.add(input);
  return [...made].filter(item => needed.has(item));
}

function columnSlice(graph: Graph, states: Ref, begin: number, end: number, isLast: boolean): Ref {
  const bounds = [
    [isLast ? -1 : 1, 0, begin],
    [0, 0, end],
    [1, 1, 1],
  ].map(list => graph.ints(list));
  const masks = {begin_mask: 2, end_mask: isLast ? 2 : 3, shrink_axis_mask: Number(isLast)};
  return graph.add('StridedSlice', [states, ...bounds], masks);
}

class ScanWriter {
  private readonly facts: Facts;
  private readonly cell: Node[];
  /** The products of a row and a constant. They need no state, so they are made for all rows at once. */
  private readonly projections: Map<Ref, Node>;
  private readonly widths: number[];
  /** Where each state starts in the joined one, and then where that ends. */
  private readonly starts = [0];

  constructor(
    private readonly graph: Graph,
    private readonly recurrence: Recurrence,
  ) {
    const {rows, states} = recurrence;
    this.facts = new Facts(graph);
    const nexts = states.map(({next}) => next);
    const nodes = nodesBefore(graph, nexts, name => rows.has(name) || graph.nodes.get(name)!.is(INNER_VALUE));
    const projections = nodes.filter(node => this.isProjection(node));
    this.projections = new Map(projections.map(node => [node.name, node]));
    this.cell = nodes.filter(node => !projections.includes(node));
    this.widths = nexts.map(next => this.widthOf(next));
    for (const [i, width] of this.widths.entries()) this.starts.push(this.starts[i] + width);
  }

  write(): Scanned[] {
    const {graph, starts} = this;
    const [body, [, ...read]] = this.readCell();
    const scan = this.addProgram(body, read);
    graph.shapes.set(scan, [-1, -1, starts[starts.length - 1]]);
    return this.widths.map((_, i) => ({
      sequence: columnSlice(graph, scan, starts[i], starts[i + 1], false),
      last: columnSlice(graph, scan, starts[i], starts[i + 1], true),
    }));
  }

  private isProjection(node: Node): boolean {
    const {graph} = this;
    const [x, kernel] = node.inputs;
    const isProduct = node.is('MatMul', 'UniformQuantizedDotHybrid') && !node.flag('transpose_a');
    return isProduct && this.recurrence.rows.has(x) && Boolean(graph.weight(kernel) ?? floatConstant(graph, kernel));
  }

  private widthOf(ref: Ref): number {
    const shape = need(this.facts.of(ref).shape);
    return need(shape.length === 2 && (numberOf(shape[1]) || false));
  }

  /** The cell's steps, and what they read: the state, and then rows and projections. */
  private readCell(): [ProgramBody, Ref[]] {
    const {graph, facts, cell, starts} = this;
    const {rows, states} = this.recurrence;
    const reading = new Reading(graph, {facts, nodes: new Set(cell), mostWeights: Infinity});
    const sources = [...rows.keys(), ...this.projections.keys()];
    for (const ref of sources) reading.meanings.set(ref, floatTerms(ref));
    states.forEach(({given}, i) => {
      const axes = [WHOLE_AXIS, {...WHOLE_AXIS, begin: starts[i], end: starts[i + 1]}];
      if (given) reading.meanings.set(given, {kind: 'floats', item: reading.add({op: 'slice', axes}, STATE)});
    });
    readNodes(reading, cell);
    const nexts = states.map(({next}) => need(reading.meanings.has(next)) && operandOf(reading, next));
    const joined = reading.add({op: 'concatenate', axis: 1}, ...nexts);
    const [body, read] = bodyOf(itemsFor(joined, reading.allItems), [joined], [STATE]);
    need(read.length > 1 && read.every(ref => ref === STATE || sources.includes(ref)));
    need(this.keepsItsShape(body, read.slice(1)));
    return [body, read];
  }

  private keepsItsShape(body: ProgramBody, read: Ref[]): boolean {
    const batch = numberOf(this.facts.of(read[0]).shape?.[0]) ?? SOME_BATCH;
    const widths = [this.starts[this.starts.length - 1], ...read.map(ref => this.widthOf(ref))];
    const inputs = widths.map(width => ({shape: [batch, width], dtype: 'float32' as const}));
    try {
      return sameShape(schedule(body, inputs).outputs[0].shape, inputs[0].shape);
    } catch {
      return false;
    }
  }

  private addProgram(body: ProgramBody, read: Ref[]): Ref {
    const {graph, widths} = this;
    const {rows, states} = this.recurrence;
    const items: Item[] = [];
    const add = (step: Step, ...inputs: Item['inputs']): Item => items[items.push({step, inputs, type: 'float32'}) - 1];
    const [time, batch] = [0, 1].map(axis => ({factor: 1, axes: [axis]}));
    const sequenceOf = (ref: Ref): Ref => rows.get(this.projections.get(ref)?.inputs[0] ?? ref)!;
    const sequences = read.map(ref => {
      const projection = this.projections.get(ref);
      const sequence = sequenceOf(ref);
      if (!projection) return sequence;
      const {op, inputs, attr} = projection;
      const flat = [-1, this.widthOf(inputs[0])];
      // A wide product has no node that gives its bits, so it is a step from the start.
      const wide = projection.flag(WIDE) && need(readNodes(new Reading(graph), [projection]).as('floats', ref));
      const product = wide
        ? add(wide.item.step, add({op: 'reshape', shape: flat}, sequence))
        : graph.add(op, [graph.add('Reshape', [sequence, graph.ints(flat)]), ...inputs.slice(1)], attr);
      return add({op: 'reshape', shape: [time, batch, this.widthOf(ref)]}, product, sequence, sequence);
    });
    const firsts = states.map(({first = graph.scalar(0)}, i) =>
      add({op: 'broadcast', shape: [batch, widths[i]]}, first, sequenceOf(read[0])),
    );
    const scan = add({op: 'scan', body}, add({op: 'concatenate', axis: 1}, ...firsts), ...sequences);
    return addScanProgram(graph, ...bodyOf(items, [scan]));
  }
}

export function addScanProgram(graph: Graph, body: ProgramBody, inputs: readonly Ref[]): Ref {
  const saver = new ProgramSaver();
  const program = {json: saver.save(body, SCAN_VERSION)};
  return graph.add(PROGRAM_OP, [...inputs, graph.addWeight(saver.weight())], {program, [GIVES_FLOATS]: true});
}

export function isScanProgram(node: Node): boolean {
  return node.is(PROGRAM_OP) && node.flag(GIVES_FLOATS);
}

/** For each state. Nothing if the cell has an op with no step, or changes a state's shape. */
export function addScan(graph: Graph, recurrence: Recurrence): Scanned[] | undefined {
  return attempt(() => new ScanWriter(graph, recurrence).write());
}

/** The same for a cell that is yet to be written. Each sequence and state comes with its width. */
export function addRecurrence(
  graph: Graph,
  sequences: [sequence: Ref, width: number][],
  states: [first: Ref | undefined, width: number][],
  cell: (rows: Ref[], states: Ref[]) => Ref[],
): Scanned[] | undefined {
  const valueOf = ([, width]: [unknown, number]): Ref => {
    const ref = graph.add(INNER_VALUE, [], {[GIVES_FLOATS]: true});
    graph.shapes.set(ref, [-1, width]);
    return ref;
  };
  const rows = sequences.map(valueOf);
  const givens = states.map(valueOf);
  return addScan(graph, {
    rows: new Map(rows.map((row, i) => [row, sequences[i][0]])),
    states: cell(rows, givens).map((next, i) => ({given: givens[i], first: states[i][0], next})),
  });
}
