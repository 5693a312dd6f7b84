import type {GraphModel} from '@tensorflow/tfjs-converter';
import type {Feeds} from '../samples/plain.js';
import {runModel} from '../samples/run_model.js';

const BUDGET_MS = 1000;
const WARM_UP_ROUNDS = 2;

/** Each model's time for a whole call on the active backend, in ms. They take turns, so that drift hits them alike. */
export async function medianTimes(models: GraphModel[], sample: Feeds): Promise<number[]> {
  const times = models.map((): number[] => []);
  const inTurns = async (): Promise<number[]> => {
    const round: number[] = [];
    for (const model of models) {
      const start = performance.now();
      await runModel(model, sample);
      round.push(performance.now() - start);
    }
    return round;
  };
  // A slow model gets one round of each kind.
  for (let round = 0, end = performance.now() + BUDGET_MS; round < WARM_UP_ROUNDS && performance.now() < end; round++)
    await inTurns();
  for (const end = performance.now() + BUDGET_MS; performance.now() < end;)
    (await inTurns()).forEach((time, i) => times[i].push(time));
  return times.map(each => each.sort((a, b) => a - b)[each.length >> 1]);
}
