import type {Rewrite, Site, Value} from './site.js';
import {cast, fromFront} from './expressions.js';

/** tfjs loses its place when one slice both steps and drops an axis, so these become two. */
function stepThenDrop(site: Site, x: Value): Value {
  const [, begin, end, strides] = site.inputs;
  const dropped = site.number('shrink_axis_mask');
  if (dropped === 0) return site.with({inputs: [x, begin, end, strides]}).emit();
  const stepped = site.with({
    inputs: [x, begin, end, strides],
    attributes: {
      begin_mask: site.number('begin_mask') | dropped,
      end_mask: site.number('end_mask') | dropped,
      shrink_axis_mask: 0,
    },
  });
  const others = 0xffff & ~dropped;
  // As a constant it stays on the host, where the slice reads it.
  const known = site.valuesOf(strides);
  const ones = known ? site.constant(Array.from(known, () => 1)) : site.add('OnesLike', [strides]);
  const dropping = site.with({
    inputs: [stepped.emit(), begin, end, ones],
    attributes: {begin_mask: others, end_mask: others, new_axis_mask: 0},
  });
  return dropping.emit();
}

/** Moves integers with a kernel that is for floats. They go in two parts, since a float has 24 bits. */
export function moveAsFloats(site: Site, x: Value, move: (floats: Value) => Value): Value {
  const dtype = site.dtype();
  if (dtype?.tfjs !== 'int32' && dtype?.tfjs !== 'bool') return move(x);
  const type = dtype.tfjs;
  const moved = (part: Value): Value => cast(site, move(cast(site, part, 'float32')), type);
  if (/8|16/.test(dtype.storage)) return moved(x);
  const low = site.add('FloorMod', [x, site.constant(2 ** 10)]);
  return site.add('AddV2', [moved(site.add('Sub', [x, low])), moved(low)]);
}

/** tfjs fails on a slice that ends before it begins. One that ends where it begins is as empty. */
function withEndsInOrder(site: Site): Value | undefined {
  const [x, begin, end, strides] = site.inputs;
  const begins = site.valuesOf(begin);
  const ends = site.valuesOf(end);
  const masks = site.number('begin_mask') | site.number('end_mask') | site.number('shrink_axis_mask');
  const isBefore = (last: number, i: number): boolean =>
    last < begins![i] && last < 0 === begins![i] < 0 && !(masks & (1 << i));
  if (!begins || !ends?.some(isBefore)) return undefined;
  const ordered = site.constant(ends.map((last, i) => (isBefore(last, i) ? begins[i] : last)));
  return site.with({inputs: [x, begin, ordered, strides]}).emit();
}

/** wasm steps through floats only. */
function stridedSlice(site: Site): Value | undefined {
  if (site.valuesOf(site.inputs[3])?.every(stride => stride === 1)) return withEndsInOrder(site);
  return moveAsFloats(site, site.inputs[0], x => stepThenDrop(site, x));
}

/** wasm reverses four bytes at a time. */
function reverse(site: Site): Value | undefined {
  const [x, axes] = site.inputs;
  if (site.dtype()?.tfjs !== 'bool') return undefined;
  return moveAsFloats(site, x, floats => site.with({inputs: [floats, axes]}).emit());
}

function transpose(site: Site): Value {
  const [x, order] = site.inputs;
  return site.with({inputs: [x, fromFront(site, order, x)]}).emit();
}

export const SLICES: Record<string, Rewrite> = {
  Reverse: reverse,
  ReverseV2: reverse,
  // tfjs gives these as floats.
  ShapeN: site => site.inputs.map(x => site.add('Shape', [x])),
  StridedSlice: stridedSlice,
  Transpose: transpose,
};
