import {expect, test} from '@jest/globals';
import {withinBound} from '../../src/quantize/search/bound.js';

/** Searches choices with these errors, on the samples kept out and on the others. Gives the number of the one taken. */
async function search(...errors: number[][]) {
  const known = new Map<unknown, number[]>(errors.entries()).set('all', [0, 0]);
  const quantizer = {
    quantize: floats => ({graph: floats, layers: []}),
    rank: () => ({choices: () => [...errors.keys()]}),
  };
  const pool = {
    keptOut: [],
    calibrating: [],
    measure: graph => (known.get(graph) ?? [1, 1]).map(error => [error]),
  };
  return (await withinBound({}, quantizer, pool, 0.05, async () => {})).graph;
}

const [HOLDS, HOLDS_WITH_SLACK, FAILS] = [
  [0.04, 0.04],
  [0.04, 0.08],
  [0.06, 0.04],
];

test('the search takes the fastest choice that holds', async () => {
  expect(await search(HOLDS, HOLDS, HOLDS_WITH_SLACK, FAILS, FAILS)).toBe(2);
  expect(await search(HOLDS, [0.04, 0.11], FAILS)).toBe(0);
  expect(await search(FAILS, FAILS)).toBe('all');
});

test('it looks past a choice that fails, for one that holds on all samples', async () => {
  expect(await search(HOLDS, HOLDS, FAILS, HOLDS, HOLDS_WITH_SLACK)).toBe(3);
});
