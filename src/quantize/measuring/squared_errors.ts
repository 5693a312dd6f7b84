import {sameShape} from '../../../kernels/shared/checks.js';
import type {Plain} from '../../samples/plain.js';

/** The sums of squares of what a result lost, and of what it should be. */
export interface Squares {
  lost: number;
  size: number;
}

/** `counts` picks the elements, by their flat index. */
export function squaresOf(
  actual: Plain,
  {shape, values, texts = []}: Plain,
  counts?: (index: number) => boolean,
): Squares {
  const given = actual.values;
  let lost = texts.filter((text, i) => text !== actual.texts?.[i]).length;
  let size = texts.length;
  for (let i = 0; i < values.length; i++) {
    if (counts && !counts(i)) continue;
    if (Number.isFinite(values[i])) size += values[i] ** 2;
    if (given[i] !== values[i] && !Object.is(given[i], values[i])) lost += (given[i] - values[i]) ** 2;
  }
  // A result of another size, such as one more box, counts as wholly lost.
  return {lost: sameShape(actual.shape, shape) ? lost : size || 1, size};
}

/** Over some samples, the root mean square of the error over that of the values. */
export function relativeError(samples: Squares[]): number {
  const lost = samples.reduce((sum, each) => sum + each.lost, 0);
  const size = samples.reduce((sum, each) => sum + each.size, 0);
  return lost === 0 ? 0 : Number.isNaN(lost) ? Infinity : Math.sqrt(lost / size);
}
