import {INT32_MAX, INT32_MIN} from '../../../kernels/shared/checks.js';
import {GUARDS} from '../../model/node.js';
import type {Rewrite, Site, Value} from './site.js';
import {cast, fromFront, isInteger, reshape, scalar} from './expressions.js';

/** The sizes that a reduction runs over, with -1 for one that is not known. */
function reducedSizes(site: Site): number[] {
  const shape = site.shapeOf(site.inputs[0]);
  const axes = site.valuesOf(site.inputs[1]);
  return (shape && axes?.map(axis => shape.at(axis) ?? -1)) ?? shape ?? [-1];
}

/** Over no values, cpu gives 0 or NaN, and wasm whatever was in its memory. */
function guardEmpty(combine: (site: Site, isEmpty: Value, result: Value) => Value): (site: Site) => Value | undefined {
  return site => {
    if (reducedSizes(site).every(size => size > 0)) return undefined;
    const isEmpty = site.add('Equal', [site.add('Size', [site.inputs[0]]), site.constant(0)]);
    return combine(site, isEmpty, site.emit());
  };
}

function ifEmpty(float: number, integer = float): (site: Site) => Value | undefined {
  return guardEmpty((site, isEmpty, result) =>
    site.add('SelectV2', [isEmpty, scalar(site, isInteger(site) ? integer : float), result], {[GUARDS]: true}),
  );
}

function ifEmptyBool(value: 0 | 1): Rewrite {
  return guardEmpty((site, isEmpty, result) =>
    cast(site, site.add('SelectV2', [isEmpty, site.constant(value), cast(site, result, 'int32')]), 'bool'),
  );
}

/** tfjs takes two axes for a matrix norm, and refuses three. */
function euclideanNorm(site: Site): Value {
  const [x, axes] = site.inputs;
  const sum = site.with({op: 'Sum', inputs: [site.add('Square', [x], {}, site.shapeOf(x)), axes]});
  return site.add('Sqrt', [ifEmpty(0)(sum) ?? sum.emit()]);
}

/** tfjs takes a negative axis as it is, and writes out of bounds on wasm. */
function cumulative(site: Site): Value {
  const [x, axis] = site.inputs;
  return site.with({inputs: [x, fromFront(site, axis, x)]}).emit();
}

/**
 * WebGL starts a maximum at -1e20, and attention masks whole rows with lower values. So each row's
 * maximum is found at a smaller scale, which is exact, and taken off first.
 */
function maskedSoftmax(site: Site): Value | undefined {
  const [x] = site.inputs;
  const mayBeMasked = /^(Select|Add|Sub)(V2)?$/.test(site.opOf(x) ?? '') && (site.shapeOf(x)?.length ?? 3) > 2;
  if (!mayBeMasked) return undefined;
  const small = site.add('Mul', [x, scalar(site, 2 ** -64)]);
  const largest = site.add('Max', [small, site.constant(-1)], {keep_dims: true});
  const shift = site.add('Mul', [largest, scalar(site, 2 ** 64)]);
  return site.add('Softmax', [site.add('Sub', [x, shift], {[GUARDS]: true})]);
}

/** wasm counts each row apart. */
function bincount(site: Site): Value {
  const [x, size, weights] = site.inputs;
  return site.with({inputs: [reshape(site, x, [-1]), size, reshape(site, weights, [-1])]}).emit();
}

/** For a vector, cpu ignores `binary_output`. */
function denseBincount(site: Site): Value | undefined {
  return site.flag('binary_output') ? site.add('Minimum', [site.emit(), scalar(site, 1)]) : undefined;
}

export const REDUCTIONS: Record<string, Rewrite> = {
  All: ifEmptyBool(1),
  Any: ifEmptyBool(0),
  Bincount: bincount,
  Cumprod: cumulative,
  Cumsum: cumulative,
  DenseBincount: denseBincount,
  EuclideanNorm: euclideanNorm,
  Max: ifEmpty(-Infinity, INT32_MIN),
  Mean: ifEmpty(NaN),
  Min: ifEmpty(Infinity, INT32_MAX),
  Prod: ifEmpty(1),
  Softmax: maskedSoftmax,
  Sum: ifEmpty(0),
};
