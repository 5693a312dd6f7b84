// Each pass alone, on a graph of a few nodes.
import {expect, test} from '@jest/globals';
import '../../src/entries/root.js';
import {toArtifacts} from '../../src/model/artifacts.js';
import {foldClamps} from '../../src/model/passes/fold_clamps.js';
import {lowerAverages} from '../../src/model/passes/lower_averages.js';
import {lowerProducts} from '../../src/model/passes/lower_products.js';
import {tabulate} from '../../src/model/passes/tabulate.js';
import {Builder, sizeOf} from '../suite/graphs/builder.js';
import {outputsOf} from '../suite/graphs/random_graph.js';
import '../qat/helpers.js';

const SHAPE = [6, 6, 4];
const WINDOW = {strides: [1, 1, 1, 1], dilations: [1, 1, 1, 1], padding: 'SAME'};

/** `build` gives the value to quantize, then any more outputs. `steps` is how far the first output moves. */
async function afterPass(pass, build: (b: Builder, x: string) => string[]) {
  const b = new Builder(5);
  const [last, ...others] = build(b, b.input(SHAPE).ref);
  const {ref, grid} = b.quantized(last, SHAPE);
  const model = b.finish(ref, ...others);
  const inputs = [{shape: [2, ...SHAPE], values: b.list(2 * sizeOf(SHAPE), -2, 3)}];
  const before = await outputsOf(toArtifacts(model), inputs);
  pass(model.graph);
  const after = await outputsOf(toArtifacts(model), inputs);
  expect(after.slice(1)).toEqual(before.slice(1));
  expect(new Set(before[0].values).size).toBeGreaterThan(3);
  const steps = before[0].values.map((value, i) => Math.round(Math.abs(after[0].values[i] - value) / grid.scale));
  return {ops: [...model.graph.nodes.values()].map(({op}) => op), steps: Math.max(...steps)};
}

function normalized(b: Builder, x: string) {
  const sums = b.graph.add('Conv2D', [x, b.floatKernel([3, 3, 4, 4])], WINDOW);
  return [b.graph.add('AddV2', [b.graph.add('Mul', [sums, b.floats([4])]), b.floats([4])]), sums];
}

const clamped = ({graph}: Builder, x: string) => [graph.add('Minimum', [graph.add('Relu', [x]), graph.scalar(0.7)])];
const swish = ({graph}: Builder, x: string) => [graph.add('Mul', [x, graph.add('Sigmoid', [x])])];
const pooled = ({graph}: Builder, x: string) => [graph.add('AvgPool', [x], {...WINDOW, ksize: [1, 3, 3, 1]})];

test.each([
  ['foldClamps', foldClamps, clamped, ['Relu', 'Minimum'], 0],
  ['tabulate', tabulate, swish, ['Sigmoid', 'Mul'], 0],
  // These two replace a float sum by an exact one.
  ['lowerProducts', lowerProducts, (b, x) => normalized(b, x).slice(0, 1), ['Conv2D', 'Mul', 'AddV2'], 1],
  ['lowerAverages', lowerAverages, pooled, ['AvgPool'], 1],
])('%s keeps the outputs', async (_, pass, build, gone, allowed) => {
  const {ops, steps} = await afterPass(pass, build);
  expect(ops.filter(op => gone.includes(op))).toEqual([]);
  expect(steps).toBeLessThanOrEqual(allowed);
});

test.each([
  ['lowerProducts', lowerProducts, normalized, 'Conv2D'],
  ['lowerAverages', lowerAverages, (b, x) => pooled(b, x).flatMap(ref => [ref, ref]), 'AvgPool'],
  ['foldClamps', foldClamps, (b, x) => clamped(b, x).flatMap(ref => [ref, ref]), 'Minimum'],
])('%s leaves a value that has a second reader', async (_, pass, build, kept) => {
  const {ops, steps} = await afterPass(pass, build);
  expect(ops).toContain(kept);
  expect(steps).toBe(0);
});
