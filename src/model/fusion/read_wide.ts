// The meanings of the float products that lowering marked as wide.
import {levelOf} from '../../../kernels/program/levels.js';
import {featuresOf} from '../../../kernels/program/read_steps.js';
import type {Grid, StepOf} from '../../../kernels/program/steps.js';
import {typeOfGrid} from '../../../kernels/program/value_types.js';
import {type Chain, chainBefore} from '../chains.js';
import {arranged, kernelKeyOf, type Product} from '../float_products.js';
import {moveOf} from '../moves.js';
import type {Ref} from '../node.js';
import {floatConstant, WIDE} from '../quantization.js';
import {type StoredKernel, storedKernelOf} from '../stored_kernels.js';
import {narrowest} from '../weights.js';
import {type Item, type Meaning, need, type Reading} from './meanings.js';
import {floatsOf, withPadding} from './read_products.js';

type Wide = StepOf<'wide'>;

/** The kernel's levels less their zero points, in the narrowest type that holds them. */
function centeredLevels(reading: Reading, product: Product, {levels, zeroPoints}: StoredKernel): Wide['weights'] {
  return reading.kernel(`${kernelKeyOf({...product, kernel: levels})} ${zeroPoints}`, () => {
    const values = arranged(need(reading.graph.constant(levels)).values, product);
    return narrowest(values.map((level, i) => level - zeroPoints[i % zeroPoints.length]));
  });
}

function itemOf(reading: Reading, {product, gains, biases, reshapes}: Chain): Item {
  const {x, shape, groups, strides, rates, spreads, padding} = product;
  const stored = need(storedKernelOf(reading.graph, product));
  const decoded = reading.as('decoded', x);
  const line = decoded && 'scale' in decoded.decoding ? decoded.decoding : undefined;
  const step: Wide = {
    op: 'wide',
    weights: centeredLevels(reading, product, stored),
    weightZeroPoints: Int32Array.of(0),
    ...{shape, groups, strides, rates, spreads, padding},
    zeroPoint: line?.zeroPoint ?? 0,
    scales: Float32Array.from(stored.scales, (scale, feature) => scale * gains[feature] * (line?.scale ?? 1)),
    bias: biases.some(Boolean) ? Float32Array.from(biases) : null,
    min: null,
    max: null,
    type: 'float32',
  };
  const item = line ? reading.add(...withPadding(step, decoded!.item)) : reading.add(step, floatsOf(reading, x));
  return reshapes.reduce((before, node) => {
    const move = need(moveOf(reading.graph, node));
    return move.step ? reading.add(move.step, before, ...reading.measuring(move.measured)) : before;
  }, item);
}

/** The meaning of a marked product, or of a node of the chain after one. */
export function wideChain(reading: Reading): Meaning | undefined {
  const {graph, node} = reading;
  const mayBeOne = node.flag(WIDE) || node.inputs.some(ref => reading.as('floats', ref));
  const chain = mayBeOne && chainBefore(graph, node.name);
  return chain && chain.product.node.flag(WIDE) ? {kind: 'floats', item: itemOf(reading, chain)} : undefined;
}

/** Changes the wide step whose floats a value is, perhaps in another shape, if only this node reads that. */
export function inProduct(reading: Reading, ref: Ref, change: (step: Wide) => Wide | undefined): Item | undefined {
  const changed = ({step, inputs}: Item): Item | undefined => {
    if (step.op === 'wide') {
      const other = change(step);
      return other && reading.add(other, ...inputs);
    }
    const [source, ...measured] = inputs;
    const before = /^(reshape|expand|squeeze)$/.test(step.op) && typeof source !== 'string' && changed(source);
    return before ? reading.add(step, before, ...measured) : undefined;
  };
  const item = reading.as('floats', ref)?.item;
  return item && reading.graph.hasSoleReader(ref) ? changed(item) : undefined;
}

/** The step that gives the levels of another's floats. */
export function onItsGrid(step: Wide, grid: Grid): Wide {
  const {scales, bias, min, max} = step;
  return {
    ...step,
    scales: scales.map(scale => scale / grid.scale),
    bias: scales.map((_, feature) => (bias?.[feature] ?? 0) / grid.scale + grid.zeroPoint),
    min: levelOf(min ?? -Infinity, grid),
    max: levelOf(max ?? Infinity, grid),
    type: typeOfGrid(grid),
  };
}

/** The levels of a product whose features each have their own upper bound, as a ReLU6 has once channels are scaled. */
export function underCeilings(reading: Reading, ref: Ref, grid: Grid): Item | undefined {
  const {graph} = reading;
  const minimum = graph.hasSoleReader(ref) ? graph.producer(ref, 'Minimum') : undefined;
  const bounds = minimum && floatConstant(graph, minimum.inputs[1]);
  if (bounds?.shape.length !== 1) return undefined;
  return inProduct(reading, minimum!.inputs[0], step => {
    const rounding = onItsGrid(step, grid);
    const levelUnder = (bound: number): number => Math.min(levelOf(bound, grid), rounding.max!);
    const ceilings = Int16Array.from(bounds.values, levelUnder);
    const fits = ceilings.length === featuresOf(step) && ceilings.every(level => level >= rounding.min!);
    return fits ? {...rounding, ceilings} : undefined;
  });
}
