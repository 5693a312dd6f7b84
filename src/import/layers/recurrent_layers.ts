// tfjs's recurrent layers as scans. Their weights are quantized, and their states keep 16 bits.
import type {serialization} from '@tensorflow/tfjs-core';
import type {Graph} from '../../model/graph.js';
import {FLOAT, type Ref} from '../../model/node.js';
import {quantizationOf, WIDE} from '../../model/quantization.js';
import {addRecurrence} from '../../model/scans.js';
import {ACTIVATIONS, type Write, writerOf} from '../activations.js';
import {addDequantize} from './stored_weights.js';
import type {LayerDescription} from './translate_layer.js';

type Config = serialization.ConfigDict;

/** What a cell is written with. Columns are counted in units. */
interface Parts {
  write: Write;
  /** The input times the kernel, with the bias. */
  sums: Ref;
  columns(x: Ref, first: number, count?: number): Ref;
  /** `x` times some columns of the recurrent kernel, or all. */
  recur(x: Ref, first?: number, count?: number): Ref;
  activate(x: Ref): Ref;
  gate(x: Ref): Ref;
}

/** Each gives the next states. The first is the output. */
const CELLS: Record<string, (parts: Parts, states: Ref[]) => Ref[]> = {
  SimpleRNN: ({write, sums, recur, activate}, [state]) => [activate(write('AddV2', sums, recur(state)))],
  GRU({write, sums, columns, recur, activate, gate}, [state]) {
    const gates = gate(write('AddV2', columns(sums, 0, 2), recur(state, 0, 2)));
    const update = columns(gates, 0);
    const candidate = activate(write('AddV2', columns(sums, 2), recur(write('Mul', columns(gates, 1), state), 2, 1)));
    return [write('AddV2', write('Mul', update, state), write('Mul', write('Sub', 1, update), candidate))];
  },
  LSTM({write, sums, columns, recur, activate, gate}, [state, memory]) {
    const all = write('AddV2', sums, recur(state));
    const [input, forget, output] = [0, 1, 3].map(first => gate(columns(all, first)));
    const next = write('AddV2', write('Mul', forget, memory), write('Mul', input, activate(columns(all, 2))));
    return [write('Mul', output, activate(next)), next];
  },
};

const MERGES: Record<string, (graph: Graph, both: Ref[]) => Ref[]> = {
  concat: (graph, both) => [graph.add('ConcatV2', [...both, graph.ints([-1], [])], {N: 2})],
  sum: (graph, both) => [graph.add('AddV2', both)],
  ave: (graph, both) => [graph.add('Mul', [graph.add('AddV2', both), graph.scalar(0.5)])],
  mul: (graph, both) => [graph.add('Mul', both)],
  null: (_, both) => both,
};

/** Some columns of a quantized matrix. */
function columnsOf(graph: Graph, matrix: Ref, first: number, count: number): Ref {
  const node = graph.producer(matrix)!;
  const {values, shape} = graph.constant(node.inputs[0])!;
  const levels = new Int8Array(shape[0] * count).map(
    (_, i) => values[Math.floor(i / count) * shape[1] + first + (i % count)],
  );
  const scales = quantizationOf(graph, node)!.scales.slice(first, first + count);
  return addDequantize(graph, graph.int8s(levels, [shape[0], count]), scales, 1);
}

/** The layer's outputs, for the sequence and the first states in `inputs`. */
function addDirection(
  graph: Graph,
  className: string,
  config: Config,
  [x, ...firsts]: Ref[],
  [kernel, recurrentKernel, bias]: Ref[],
  mask?: Ref,
): Ref[] | undefined {
  const write = writerOf(graph);
  const units = config.units as number;
  const [activation, gating] = [config.activation, config.recurrentActivation ?? 'linear'].map(name =>
    ACTIVATIONS.get(name as string),
  );
  if (!Object.hasOwn(CELLS, className) || config.stateful || !activation || !gating) return undefined;
  const swapped = (sequence: Ref): Ref => write('Transpose', sequence, graph.ints([1, 0, 2]));
  const inTurns = (sequence: Ref): Ref =>
    config.goBackwards ? write('ReverseV2', swapped(sequence), graph.ints([0])) : swapped(sequence);
  const times = (rows: Ref, matrix: Ref): Ref => graph.add('MatMul', [rows, matrix], {[WIDE]: true});

  const sequences: [Ref, number][] = [[inTurns(x), graph.shapeOf(kernel)![0]]];
  if (mask)
    sequences.push([inTurns(write('ExpandDims', graph.add('Cast', [mask], {DstT: FLOAT}), graph.ints([2], []))), 1]);
  const states = Array.from({length: className === 'LSTM' ? 2 : 1}, (_, i): [Ref, number] => [firsts[i], units]);
  const scanned = addRecurrence(graph, sequences, states, ([row, isKept], before) => {
    const parts: Parts = {
      write,
      sums: bias ? write('BiasAdd', times(row, kernel), bias) : times(row, kernel),
      columns: (all, first, count = 1) =>
        write('Slice', all, graph.ints([0, first * units]), graph.ints([-1, count * units])),
      recur: (state, first = 0, count) =>
        times(state, count ? columnsOf(graph, recurrentKernel, first * units, count * units) : recurrentKernel),
      activate: value => activation(write, value),
      gate: value => gating(write, value),
    };
    return CELLS[className](parts, before).map((next, i) => (mask ? write('SelectV2', isKept, next, before[i]) : next));
  });
  if (!scanned) return undefined;
  const output = config.returnSequences ? swapped(scanned[0].sequence) : scanned[0].last;
  return [output, ...(config.returnState ? scanned.map(({last}) => last) : [])];
}

/** Nothing for another layer, or for one whose cell has no steps. `weights` has quantized matrices. */
export function addRecurrentLayer(
  graph: Graph,
  {className, config, inputShapes}: LayerDescription,
  inputs: Ref[],
  weights: Ref[],
  mask?: Ref,
): Ref[] | undefined {
  if (inputShapes[0].length !== 3) return undefined;
  if (className !== 'Bidirectional') return addDirection(graph, className, config, inputs, weights, mask);
  const inner = config.layer as {className: string; config: Config};
  const [x, ...firsts] = inputs;
  const half = (all: Ref[], which: number): Ref[] =>
    all.slice((which * all.length) / 2, ((which + 1) * all.length) / 2);
  const [forward, backward] = [0, 1].map(which => {
    const own = {...inner.config, goBackwards: Boolean(inner.config.goBackwards) !== Boolean(which)};
    return addDirection(graph, inner.className, own, [x, ...half(firsts, which)], half(weights, which), mask);
  });
  if (!forward || !backward) return undefined;
  const second = inner.config.returnSequences ? graph.add('ReverseV2', [backward[0], graph.ints([1])]) : backward[0];
  return [
    ...MERGES[`${config.mergeMode ?? null}`](graph, [forward[0], second]),
    ...forward.slice(1),
    ...backward.slice(1),
  ];
}
