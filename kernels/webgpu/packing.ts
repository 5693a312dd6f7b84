import type {Product, Program} from '../gpu/program.js';
import {byteRange} from '../shared/contraction.js';
import type {IntegerRange} from '../shared/quantization.js';

// Both operands are packed four channels to a word, as signed bytes. Each group's channels start
// a new word, and the bytes past its last channel are 0.

/** What is taken off a value to make it a signed byte. */
export function signedOffset(range: IntegerRange): number {
  return byteRange(range).minVal + 128;
}

export function wordsPerGroup({plan}: Product): number {
  return Math.ceil(plan.channels / plan.groups / 4);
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

/** The images as [pixels, groups, words]. */
export function packImages(product: Product): Program {
  const {batch, rows, columns, channels, groups} = product.plan;
  const words = wordsPerGroup(product);
  const code = `${packWord(product.lhsRange)}
    int compute(int index) {
      int channel = (index % ${words}) * 4;
      return packWord((index / ${words}) * ${channels / groups} + channel, 1, ${channels / groups} - channel);
    }`;
  return {
    inputs: {x: product.inputs.lhs},
    output: {shape: [batch * rows.inSize * columns.inSize, groups, words], dtype: 'int32'},
    code,
  };
}

/** The weights as [taps * words + 2, features]. The last rows hold each feature's sum, and its sum of squares. */
export function packWeights(product: Product): Program {
  const {rows, columns, channels, groups, features, rhsRange} = product.plan;
  const words = wordsPerGroup(product);
  const taps = rows.taps * columns.taps;
  const code = `${packWord(rhsRange)}
    int compute(int index) {
      int row = index / ${features};
      int feature = index % ${features};
      if (row >= ${taps * words}) {
        int total = 0;
        for (int i = 0; i < ${(taps * channels) / groups}; i++) {
          int weight = xAt(i * ${features} + feature) - ${signedOffset(rhsRange)};
          total += weight * select(weight, 1, row == ${taps * words});
        }
        return total;
      }
      int channel = (row % ${words}) * 4;
      return packWord(((row / ${words}) * ${channels / groups} + channel) * ${features} + feature, ${features}, ${channels / groups} - channel);
    }`;
  return {inputs: {x: product.inputs.rhs}, output: {shape: [taps * words + 2, features], dtype: 'int32'}, code};
}
