import {expect, test} from '@jest/globals';
import fc from 'fast-check';
import {bitsOf, packLevels, unpackLevels} from '../../kernels/program/narrow_weights.js';

test('levels come back from their fewest bits', () => {
  const lists = fc
    .integer({min: 2, max: 8})
    .chain(bits => fc.int8Array({min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1, maxLength: 70}));
  const property = fc.property(lists, levels => {
    const fits = (bits: number) => levels.every(level => -(2 ** (bits - 1)) <= level && level < 2 ** (bits - 1));
    const bits = bitsOf(levels);
    expect(bits).toBe([2, 3, 4, 5, 6, 7, 8].find(fits));
    const bytes = packLevels(levels, bits);
    expect(bytes.length).toBe(Math.ceil((levels.length * bits) / 8));
    expect([...unpackLevels(bytes, levels.length, bits)]).toEqual([...levels]);
  });
  fc.assert(property, {seed: 1, numRuns: 500});
});
