// Random recurrent cells as scans, beside the same cells run turn by turn with tfjs's ops.
import * as tf from '@tensorflow/tfjs';
import {toArtifacts} from '../../../src/model/artifacts.js';
import {onCpu} from '../../../src/model/on_cpu.js';
import {addRecurrence} from '../../../src/model/scans.js';
import {FloatBuilder, SIZE_SETS, tensorOf, type Value} from './builder.js';

const OPS = {MatMul: tf.matMul, AddV2: tf.add, Sub: tf.sub, Mul: tf.mul, Tanh: tf.tanh, Sigmoid: tf.sigmoid};

/** Applies an op to nodes or to tensors. */
type Apply = (op: keyof typeof OPS, ...operands) => unknown;

function randomCell(b: FloatBuilder, depths: number[], widths: number[]) {
  const updates = widths.map((width, own) => {
    const sumOf = () => {
      const sizes = [...depths, ...widths];
      const kernels = sizes.map(size => b.constant([size, width], -1 / Math.sqrt(size), 1 / Math.sqrt(size)));
      const bias = b.constant([width]);
      return (apply: Apply, values) =>
        values.reduce((sum, x, i) => apply('AddV2', apply('MatMul', x, kernels[i]), sum), bias);
    };
    const [candidateOf, gateOf, isGated] = [sumOf(), sumOf(), b.chance(0.6)];
    return (apply: Apply, rows, states) => {
      const candidate = apply('Tanh', candidateOf(apply, [...rows, ...states]));
      if (!isGated) return candidate;
      const gate = apply('Sigmoid', gateOf(apply, [...rows, ...states]));
      return apply('AddV2', candidate, apply('Mul', gate, apply('Sub', states[own], candidate)));
    };
  });
  return (apply: Apply, rows, states) => updates.map(update => update(apply, rows, states));
}

const isConstant = (operand): operand is Value => typeof operand === 'object' && 'at' in operand;

export function randomScan(seed: number) {
  return onCpu(() => {
    const b = new FloatBuilder(seed);
    const {graph} = b;
    const [depths, widths] = [0, 1].map(() =>
      b.list(b.int(1, 2), 0, 1).map(() => b.pick(b.int(1, 9), 16, b.int(10, 40))),
    );
    const sizes = [1, 2, b.int(3, 9)].map(batch => [b.pick(1, b.int(2, 6)), batch]);
    const sequences = depths.map(depth => b.placeholder(sizes.map(each => [...each, depth])));
    const firsts = widths.map(width => b.chance(0.5) && b.placeholder(sizes.map(([, batch]) => [batch, width])));
    const cell = randomCell(b, depths, widths);

    const onNodes: Apply = (op, ...operands) =>
      graph.add(
        op,
        operands.map(each => each.ref ?? each),
      );
    const scanned = addRecurrence(
      graph,
      sequences.map(({ref}, i) => [ref, depths[i]]),
      firsts.map((first, i) => [first ? first.ref : undefined, widths[i]]),
      (rows, states) => cell(onNodes, rows, states),
    );
    const givesLast = b.chance(0.3);
    const parts = scanned.map(({sequence, last}) => (givesLast ? last : sequence));
    const model = b.finish(graph.add('ConcatV2', [...parts, graph.ints([-1], [])], {N: parts.length}));

    const onTensors: Apply = (op, ...operands) =>
      OPS[op](...operands.map(x => (isConstant(x) ? tensorOf(x.at[0]) : x)));
    const turnByTurn = (set: number) => {
      const [length, batch] = sizes[set];
      const rows = sequences.map(({at}) => tf.unstack(tensorOf(at[set])));
      let states = firsts.map((first, i) => (first ? tensorOf(first.at[set]) : tf.zeros([batch, widths[i]])));
      const all = Array.from({length}, (_, turn) => {
        states = cell(
          onTensors,
          rows.map(each => each[turn]),
          states,
        );
        return tf.concat(states, 1);
      });
      const y = givesLast ? all.at(-1) : tf.stack(all);
      return {shape: y.shape, values: y.dataSync()};
    };
    const runs = SIZE_SETS.map(set => ({
      inputs: b.placeholders.map(({at}) => at[set]),
      output: tf.tidy(() => turnByTurn(set)),
    }));
    return {fused: toArtifacts(model), runs};
  });
}
