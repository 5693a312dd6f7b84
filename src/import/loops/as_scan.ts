// Tells whether a loop goes once through some sequences, as those of Keras's recurrent layers do. Its cell may be any.
import type {Facts} from '../../model/facts/facts.js';
import {areEqual, type Size} from '../../model/facts/sizes.js';
import {attempt, need} from '../../model/fusion/meanings.js';
import {picksRows} from '../../model/fusion/read_floats.js';
import type {Graph} from '../../model/graph.js';
import {FLOAT, type Node, type Ref} from '../../model/node.js';
import {addScan, INNER_VALUE, nodesBefore, type Scanned, type State} from '../../model/scans.js';
import {type Loop, loopOf, readersOfResult, type Variable} from './open_forms.js';

/** What a variable is to the scan: perhaps a state, and a way to its last value. */
interface Role {
  state?: State;
  resultOf(scanned: Scanned): Ref;
}

class ScanReader {
  private readonly loop: Loop;
  private readonly counters: Variable[];
  private readonly turns: Size;
  private readonly rows = new Map<Ref, Ref>();
  /** The variables that hold the sequences. */
  private readonly sources = new Set<Variable>();

  constructor(
    private readonly graph: Graph,
    private readonly facts: Facts,
    private readonly node: Node,
  ) {
    this.loop = loopOf(node);
    this.counters = this.loop.variables.filter(variable => this.isCounter(variable));
    const [turns, ...others] = this.limitsIn(this.loop.condition);
    need(others.every(limit => areEqual(limit, turns)));
    this.turns = turns;
  }

  results(): Ref[] {
    const {graph, facts, rows} = this;
    const {variables} = this.loop;
    const nexts = variables.map(({next}) => next);
    for (const node of nodesBefore(graph, nexts, name => graph.nodes.get(name)!.is(INNER_VALUE))) this.addIfRow(node);
    // The step itself checks that the others are as long.
    const [measured] = [...rows.values()].filter(ref => areEqual(this.sizesOf(ref)[0], this.turns));
    const batch = this.sizesOf(need(measured))[1];
    const roles = variables.map((variable, i) => this.roleOf(variable, i));
    const all = roles.flatMap(({state}) => state ?? []);
    // What is collected is most often a state as well.
    const twinOf = (state?: State): State | undefined =>
      state?.given ? state : (all.find(({given, next}) => given && next === state?.next) ?? state);
    const states = all.filter(state => twinOf(state) === state);
    // Keras takes zeros from a trial of its cell, whose batch is open to doubt only beside a state that is given.
    const isGiven = states.some(({first}) => first && !this.isZeros(first));
    const isImplied = (first: Ref): boolean =>
      this.isZeros(first) && (isGiven || areEqual(facts.of(first).shape?.[0], batch));
    const implied = states.map(state => (state.first && isImplied(state.first) ? {...state, first: undefined} : state));
    const scanned = need(addScan(graph, {rows, states: implied}));
    return roles.map(({state, resultOf}) => resultOf(scanned[states.indexOf(twinOf(state)!)]));
  }

  private isNumber(ref: Ref, number: number): boolean {
    return this.graph.weight(ref)?.spec.dtype === 'int32' && `${this.graph.list(ref)}` === `${number}`;
  }

  private isZeros(ref: Ref): boolean {
    const node = this.graph.producer(ref, 'ZerosLike', 'Fill');
    return node !== undefined && (node.is('ZerosLike') || `${this.graph.list(node.inputs[1])}` === '0');
  }

  private isCounter({first, given, next}: Variable): boolean {
    const [counted, step] = this.graph.producer(next, 'AddV2', 'Add')?.inputs ?? [];
    return this.isNumber(first, 0) && counted === given && this.isNumber(step, 1);
  }

  private isTurn(ref: Ref): boolean {
    return this.counters.some(({given}) => given === ref);
  }

  private unchanging(ref: Ref): Variable | undefined {
    return this.loop.variables.find(({given, next}) => given === ref && next === ref);
  }

  private sizesOf(sequence: Ref): (Size | undefined)[] {
    const floats = this.graph.producer(sequence, 'Cast')?.inputs[0] ?? sequence;
    return this.facts.of(floats).shape ?? [];
  }

  /** The condition must be that counters are below limits. */
  private limitsIn(condition: Ref): Size[] {
    const {op, inputs} = need(this.graph.producer(condition, 'LogicalAnd', 'Less'));
    if (op === 'LogicalAnd') return inputs.flatMap(ref => this.limitsIn(ref));
    const [counter, limit] = inputs;
    return [need(this.isTurn(counter) && this.facts.of(this.unchanging(limit)?.first ?? limit).list?.[0])];
  }

  private addIfRow(node: Node): void {
    const {graph} = this;
    const isListed = node.is('TensorListGetItem');
    const source =
      (isListed || picksRows(graph, node)) && this.isTurn(node.inputs[1]) && this.unchanging(node.inputs[0]);
    if (!source) return;
    const list = graph.producer(source.first, 'TensorListFromTensor');
    const sequence = isListed ? need(list).inputs[0] : source.first;
    const {type} = (isListed ? node.attr.element_dtype : graph.nodes.get(source.given)!.attr.dtype) ?? {};
    need(type === FLOAT.type || type === 'DT_BOOL');
    this.sources.add(source);
    this.rows.set(node.name, type === FLOAT.type ? sequence : graph.add('Cast', [sequence], {DstT: FLOAT}));
  }

  private roleOf(variable: Variable, index: number): Role {
    const {graph, facts} = this;
    const {first, given, next} = variable;
    const readers = readersOfResult(graph, this.node, index);
    const isFloat = graph.nodes.get(given)!.attr.dtype?.type === FLOAT.type;
    // The open node itself reads an inner value twice if that does not change.
    const isRead = graph.readersOf(given).some(reader => reader !== this.node);
    if (next === given && (!isFloat || !isRead || this.sources.has(variable))) return {resultOf: () => first};
    if (this.counters.includes(variable)) return {resultOf: () => need(readers.length === 0 && first)};
    const maker = graph.producer(next);
    if (maker?.is('TensorListSetItem')) return this.listed(variable, maker, readers);
    need(isFloat);
    const spliced = maker?.is('ConcatV2') && this.splicedRow(variable, maker);
    if (spliced) return {state: {next: spliced}, resultOf: ({sequence}) => sequence};
    const row = !isRead && this.asOnlyRow(next);
    if (row) return {state: {next: row}, resultOf: ({last}) => graph.add('ExpandDims', [last, graph.ints([0], [])])};
    need(facts.of(given).shape?.length === 2);
    return {state: {given, first, next}, resultOf: ({last}) => last};
  }

  /** A list with an item for each turn, or with one that each turn overwrites. The result is already stacked. */
  private listed({first, given}: Variable, {inputs: [list, place, item]}: Node, readers: Node[]): Role {
    const {graph} = this;
    const [, length] = need(graph.producer(first, 'TensorListReserve')).inputs;
    const keepsAll = this.isTurn(place) && areEqual(this.facts.of(length).list?.[0], this.turns);
    need(list === given && (keepsAll || (this.isNumber(place, 0) && this.isNumber(length, 1))));
    need(readers.every(reader => reader.is('TensorListStack')));
    return {
      state: {next: item},
      resultOf({sequence, last}) {
        const stacked = keepsAll ? sequence : graph.add('ExpandDims', [last, graph.ints([0], [])]);
        for (const reader of readers) graph.replace(reader, () => graph.add('Identity', [stacked]));
        return stacked;
      },
    };
  }

  /** The matrix that a value holds, on a first axis of size 1. */
  private asOnlyRow(ref: Ref): Ref | undefined {
    const [row] = this.graph.producer(ref, 'Reshape', 'ExpandDims')?.inputs ?? [];
    const [one, , width, more] = this.facts.of(ref).shape ?? [];
    const own = row ? this.facts.of(row).shape : undefined;
    return one?.factor === 1 && one.unknowns.length === 0 && !more && own?.length === 2 && areEqual(own[1], width)
      ? row
      : undefined;
  }

  /** TensorFlow Lite has no lists. It joins the rows before the turn's, a new one, and those after. */
  private splicedRow({first, given}: Variable, {inputs}: Node): Ref | undefined {
    const {graph} = this;
    const [head, tail] = [inputs[0], inputs[2]].map(ref => graph.producer(ref, 'Slice')?.inputs ?? []);
    /** The scalar before the constants of a list. */
    const leading = (list: Ref | undefined, rest: string): Ref | undefined => {
      const [scalar, constants] = (list && graph.producer(list, 'ConcatV2')?.inputs) || [];
      return `${graph.list(constants)}` === rest ? graph.producer(scalar, 'Reshape')?.inputs[0] : undefined;
    };
    const isSpliced =
      inputs.length === 4 &&
      this.isNumber(inputs[3], 0) &&
      [head[0], tail[0]].every(ref => ref === given) &&
      `${graph.list(head[1])} ${graph.list(tail[2])}` === '0,0,0 -1,-1,-1' &&
      this.counters.some(({given: turn}) => turn === leading(head[2], '-1,-1')) &&
      this.counters.some(({next}) => next === leading(tail[1], '0,0')) &&
      areEqual(this.facts.of(first).shape?.[0], this.turns);
    return isSpliced ? this.asOnlyRow(inputs[1]) : undefined;
  }
}

/** The results of an open loop, if a scan can give them. */
export function asScan(graph: Graph, facts: Facts, node: Node): Ref[] | undefined {
  return attempt(() => new ScanReader(graph, facts, node).results());
}
