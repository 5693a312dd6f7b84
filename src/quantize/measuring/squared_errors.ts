import {sameShape} from '../../../kernels/shared/checks.js';
import type {Plain} from '../../samples/plain.js';

/** Adds up, over samples, how far each of a model's results is from the expected one. */
export class SquaredErrors {
  private readonly lost: number[] = [];
  private readonly sizes: number[] = [];

  add(actual: Plain[], expected: Plain[]): void {
    expected.forEach(({shape, values, texts = []}, output) => {
      const given = actual[output].values;
      let lost = 0;
      let size = 0;
      for (let i = 0; i < values.length; i++) {
        if (Number.isFinite(values[i])) size += values[i] ** 2;
        if (given[i] !== values[i] && !Object.is(given[i], values[i])) lost += (given[i] - values[i]) ** 2;
      }
      size += texts.length;
      lost += texts.filter((text, i) => text !== actual[output].texts?.[i]).length;
      // A result of another size, such as one more box, counts as wholly lost.
      if (!sameShape(actual[output].shape, shape)) lost = size || 1;
      this.lost[output] = (this.lost[output] ?? 0) + lost;
      this.sizes[output] = (this.sizes[output] ?? 0) + size;
    });
  }

  /** For each result, the root mean square of its error over that of its values. */
  relative(): number[] {
    return this.lost.map((lost, i) =>
      lost === 0 ? 0 : Number.isNaN(lost) ? Infinity : Math.sqrt(lost / this.sizes[i]),
    );
  }
}
