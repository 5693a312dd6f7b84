import type {GraphModel} from '@tensorflow/tfjs-converter';
import {type Feeds, runModel} from './runner.js';

const BUDGET_MS = 1000;
const [WARM_UP_ROUNDS, FEWEST_ROUNDS] = [2, 3];

/** Each model's time for a whole call on the active backend, in ms. They take turns, so that drift hits them alike. */
export async function medianTimes(models: GraphModel[], sample: Feeds): Promise<number[]> {
  const times = models.map((): number[] => []);
  for (let round = 0, end = Infinity; round < WARM_UP_ROUNDS + FEWEST_ROUNDS || performance.now() < end; round++) {
    if (round === WARM_UP_ROUNDS) end = performance.now() + BUDGET_MS;
    for (const [i, model] of models.entries()) {
      const start = performance.now();
      await runModel(model, sample);
      if (round >= WARM_UP_ROUNDS) times[i].push(performance.now() - start);
    }
  }
  return times.map(each => each.sort((a, b) => a - b)[each.length >> 1]);
}
