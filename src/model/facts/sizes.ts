// Sizes that may be open: a number times some unknowns, each named after the first axis that had it.
import type {Ref} from '../node.js';

export interface Size {
  factor: number;
  /** Sorted. */
  unknowns: string[];
  /** Set if it is the lesser of this and a number above 1, as the positions that are cut to a sequence's length are. */
  cutTo?: Size;
}

/** A shape, or a list of integers. An entry is absent where nothing is known of it. */
export type Sizes = (Size | undefined)[];

export function fixed(factor: number): Size {
  return {factor, unknowns: []};
}

export function sizeOnAxis(ref: Ref, axis: number): Size {
  return {factor: 1, unknowns: [`${axis} ${ref}`]};
}

export function numberOf(size?: Size): number | undefined {
  return size?.unknowns.length === 0 ? size.factor : undefined;
}

export function numbersOf(sizes?: Sizes): number[] | undefined {
  const numbers = sizes?.map(numberOf);
  return numbers?.every(number => number !== undefined) ? numbers : undefined;
}

export function areEqual(a?: Size, b?: Size): boolean {
  return Boolean(a && b && a.factor === b.factor && `${a.unknowns}` === `${b.unknowns}`);
}

export function areSame(a?: Sizes, b?: Sizes): boolean {
  return Boolean(a && a.length === b?.length && a.every((size, i) => areEqual(size, b[i])));
}

export function productOfSizes(sizes: Sizes): Size | undefined {
  return sizes.reduce(
    (a, b) => a && b && {factor: a.factor * b.factor, unknowns: [...a.unknowns, ...b.unknowns].sort()},
    fixed(1),
  );
}

/** Nothing unless it is whole, whatever the unknowns are. */
export function quotientOf(a?: Size, b?: Size): Size | undefined {
  if (!a || !b || a.factor % b.factor !== 0) return undefined;
  const unknowns = [...a.unknowns];
  for (const unknown of b.unknowns) {
    if (!unknowns.includes(unknown)) return undefined;
    unknowns.splice(unknowns.indexOf(unknown), 1);
  }
  return {factor: a.factor / b.factor, unknowns};
}

function broadcastPair(a?: Size, b?: Size): Size | undefined {
  if (numberOf(a) === 1 || areEqual(a?.cutTo, b)) return b;
  if (numberOf(b) === 1 || areEqual(a, b) || areEqual(a, b?.cutTo)) return a;
  // An open size is then 1 or this one.
  return [a, b].find(size => numberOf(size) !== undefined);
}

export function broadcastSizes(shapes: (Sizes | undefined)[]): Sizes | undefined {
  if (!shapes.every(shape => shape !== undefined)) return undefined;
  const rank = Math.max(...shapes.map(({length}) => length));
  return Array.from({length: rank}, (_, axis) =>
    shapes
      .flatMap(shape => (axis < rank - shape.length ? [] : [shape[axis - rank + shape.length]]))
      .reduce(broadcastPair),
  );
}
