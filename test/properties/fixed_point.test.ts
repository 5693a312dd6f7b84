import {expect, test} from '@jest/globals';
import fc from 'fast-check';
import {fixedPointRatios, multiplyFixedPoint} from '../../kernels/shared/fixed_point.js';

const RUNS = {seed: 1, numRuns: 20_000};

test('the fixed-point multiply agrees with BigInt', () => {
  const value = fc.oneof(fc.integer({min: 1 - 2 ** 32, max: 2 ** 32 - 1}), fc.integer({min: -999, max: 999}));
  const multiplier = fc.integer({min: 2 ** 30, max: 2 ** 31 - 1});
  fc.assert(
    fc.property(value, multiplier, fc.integer({min: 1, max: 62}), (value, multiplier, shift) => {
      const exact = (BigInt(value) * BigInt(multiplier) + (1n << BigInt(shift - 1))) >> BigInt(shift);
      return (
        multiplyFixedPoint(value, multiplier, shift) === Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, Number(exact)))
      );
    }),
    RUNS,
  );
});

test('a ratio of scales is rounded to 31 bits', () => {
  const scale = fc.float({min: 2 ** -14, max: 2 ** 14, noNaN: true});
  fc.assert(
    fc.property(scale, scale, (from, to) => {
      const {multipliers, shifts} = fixedPointRatios(1, [from], [to]);
      expect(multipliers[0] >>> 30).toBe(1);
      expect(multipliers[0]).toBe(Math.round((from / to) * 2 ** shifts[0]));
    }),
    {...RUNS, numRuns: 2000},
  );
});
