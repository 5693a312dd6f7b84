import type {Product, Shader} from '../gpu/shader.js';
import {byteRange} from '../shared/contraction.js';
import type {IntegerRange} from '../shared/quantization.js';

// Both operands of a dot are packed four channels to a word, as signed bytes. Those past the last channel are 0.

/** What is taken off a value to make it a signed byte. */
export function signedOffset(range: IntegerRange): number {
  return byteRange(range).minVal + 128;
}

export function wordsOf({plan}: Product): number {
  return Math.ceil(plan.channels / 4);
}

/** Defines `packWord(first, stride, count)`: up to four values of x, `stride` apart. */
function packWord(range: IntegerRange): string {
  return `
    int packWord(int first, int stride, int count) {
      int word = 0;
      for (int i = 0; i < min(count, 4); i++) { word = word | (((xAt(first + i * stride) - ${signedOffset(range)}) & 255) << uint(8 * i)); }
      return word;
    }`;
}

/** The rows as [rows, words]. */
export function packRows(product: Product): Shader {
  const {batch, channels} = product.plan;
  const words = wordsOf(product);
  const code = `${packWord(product.lhsRange)}
    int compute(int index) {
      int channel = (index % ${words}) * 4;
      return packWord((index / ${words}) * ${channels} + channel, 1, ${channels} - channel);
    }`;
  return {inputs: {x: product.inputs.lhs}, output: {shape: [batch, words], dtype: 'int32'}, code};
}

/** The weights as [words + 2, features]. The last rows hold each feature's sum, and its sum of squares. */
export function packWeights(product: Product): Shader {
  const {channels, features, rhsRange} = product.plan;
  const words = wordsOf(product);
  const code = `${packWord(rhsRange)}
    int compute(int index) {
      int row = index / ${features};
      int feature = index % ${features};
      if (row < ${words}) { return packWord(row * ${4 * features} + feature, ${features}, ${channels} - row * 4); }
      int total = 0;
      for (int i = 0; i < ${channels}; i++) {
        int weight = xAt(i * ${features} + feature) - ${signedOffset(rhsRange)};
        total += weight * select(weight, 1, row == ${words});
      }
      return total;
    }`;
  return {inputs: {x: product.inputs.rhs}, output: {shape: [words + 2, features], dtype: 'int32'}, code};
}
