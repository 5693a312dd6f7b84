import type {Rewrite, Site, Value} from './site.js';
import {concat, range, select, sizes} from './expressions.js';

/** tfjs repeats the smaller batch as a whole, which is right only if the two differ at most in their first size. */
function repeatsWhole(a?: number[], b?: number[]): boolean {
  const batches = [a, b].map(shape => shape?.slice(0, -2));
  if (batches.some(batch => batch?.every(size => size === 1))) return true;
  const [left, right] = batches;
  if (!left || !right || left.length !== right.length) return false;
  return left.every((size, i) => i === 0 || (size >= 0 && size === right[i]));
}

/** Gives two stacks of matrices the same batch. */
export function broadcastBatches(site: Site, operands: Value[]): Value[] {
  const batches = operands.map(x => sizes(site, x, 0, -2));
  const batch = site.add('BroadcastArgs', batches);
  return operands.map(x => site.add('BroadcastTo', [x, concat(site, [batch, sizes(site, x, -2)])]));
}

function batchMatMul(site: Site): Value {
  const [a, b] = site.inputs;
  const inputs = repeatsWhole(site.shapeOf(a), site.shapeOf(b)) ? [a, b] : broadcastBatches(site, [a, b]);
  return site.with({op: 'BatchMatMulV2', inputs}).emit();
}

/** tfjs takes the lower bound for the upper one too, so a causal mask would hide nothing. */
function bandPart(site: Site): Value {
  const [x, lower, upper] = site.inputs;
  const counts = site.add('Unpack', [sizes(site, x, -2)], {num: 2});
  const [rows, columns] = [0, 1].map(i => range(site, `${counts}:${i}`));
  const zero = site.constant(0);
  const below = site.add('Sub', [site.add('ExpandDims', [rows, site.constant(1)]), columns]);
  const within = (distance: Value, bound: Value): Value =>
    site.add('LogicalOr', [site.add('Less', [bound, zero]), site.add('LessEqual', [distance, bound])]);
  const band = site.add('LogicalAnd', [within(below, lower), within(site.add('Neg', [below]), upper)]);
  return select(site, band, x, site.add('ZerosLike', [x]));
}

export const PRODUCTS: Record<string, Rewrite> = {
  BatchMatMulV2: batchMatMul,
  BatchMatMulV3: batchMatMul,
  MatrixBandPart: bandPart,
};
