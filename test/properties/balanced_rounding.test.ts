import {expect, test} from '@jest/globals';
import fc from 'fast-check';
import {roundBalanced} from '../../src/quantize/weights/balanced_rounding.js';

test('the weights nearest a half go the other way', () => {
  expect([...roundBalanced(Float32Array.of(1.25, 2.375, 0, 5.125), 1)]).toEqual([1, 3, 0, 5]);
  expect([...roundBalanced(Float32Array.of(-1.25, -2.375, 7, -5.125), 4)]).toEqual([-1, -3, 7, -5]);
});

test('each weight goes to a neighbour, and the errors cancel', () => {
  const kernels = fc.tuple(fc.integer({min: 1, max: 25}), fc.integer({min: 1, max: 12})).chain(([taps, channels]) => {
    const length = taps * channels;
    const sixteenths = fc.array(fc.integer({min: -127 * 16, max: 127 * 16}), {minLength: length, maxLength: length});
    return sixteenths.map(each => ({steps: Float32Array.from(each, value => value / 16), channels}));
  });
  const property = fc.property(kernels, ({steps, channels}) => {
    const levels = roundBalanced(steps, channels);
    const errors = [...levels].map((level, i) => level - steps[i]);
    const sizeOfSum = (values: number[]) => Math.abs(values.reduce((a, b) => a + b));
    expect(levels.every(Number.isInteger)).toBe(true);
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(1);
    expect(sizeOfSum(errors)).toBeLessThanOrEqual(0.5);
    for (let channel = 0; channel < channels; channel++)
      expect(sizeOfSum(errors.filter((_, i) => i % channels === channel))).toBeLessThan(1);
  });
  fc.assert(property, {seed: 1, numRuns: 500});
});
