// Sends clusters back to float until the outputs' error is within a bound.
import type {Model} from '../../model/artifacts.js';
import type {FloatQuantizer, Result} from '../float_quantizer.js';
import type {Report} from '../options.js';
import type {SamplePool} from '../measuring/sample_pool.js';

/** Each runs once for each cluster. */
const RANKING_SAMPLES = 6;

/** The bound holds on the samples that were kept out. Those are few and can pass by luck, so twice it must hold on the others. */
const SLACK = 2;

/**
 * The error does not rise steadily as more clusters are integer, so this many choices past the bisection's end are
 * tried too. Each try is one more chance for luck, so they get no slack.
 */
const FURTHER_TRIES = 4;

export interface Measured extends Result {
  errors: number[];
}

function spread<T>(all: T[], count: number): T[] {
  return all.filter((_, i) => Math.floor((i * count) / all.length) !== Math.floor(((i - 1) * count) / all.length));
}

export async function withinBound(
  source: Model,
  quantizer: FloatQuantizer,
  pool: SamplePool,
  maxError: number,
  report: Report,
): Promise<Measured> {
  let done = 0;
  let total = 1;
  const attempt = async (
    result: Result,
    stage: 'measuring' | 'searching',
    slack = SLACK,
  ): Promise<Measured | undefined> => {
    const lists = [pool.keptOut, pool.calibrating];
    const exceeds = (errors: number[], list: number): boolean =>
      errors.some(error => error > maxError * [1, slack][list]);
    const errors = await pool.measure(result.graph, lists, () => report(stage, done, total), exceeds);
    await report(stage, ++done, total);
    return errors.some(exceeds) ? undefined : {...result, errors: errors[0]};
  };
  const first = await attempt(quantizer.quantize([], 1), 'measuring');
  if (first) return first;

  const segmenter = await quantizer.rank(spread(pool.calibrating, RANKING_SAMPLES), report);
  const choices = segmenter.choices();
  [done, total] = [0, 3 + Math.ceil(Math.log2(choices.length + 1)) + FURTHER_TRIES];
  let best: Measured | undefined = undefined;
  let width: number = 0;
  for (const each of [1, 2, 4]) if (!best) best = await attempt(quantizer.quantize('all', (width = each)), 'searching');
  if (!best) {
    // Even folding changes too much, so the source is the answer.
    const [errors] = await pool.measure(source.graph, [pool.keptOut], () => report('searching', total, total));
    return {...quantizer.quantize('all', 4), graph: source.graph, errors};
  }

  let passing = -1;
  let failing = choices.length;
  while (failing - passing > 1) {
    const middle = (failing + passing) >> 1;
    const result = await attempt(quantizer.quantize(choices[middle], width), 'searching');
    if (result) [best, passing] = [result, middle];
    else failing = middle;
  }
  for (const floats of choices.slice(failing + 1, failing + 1 + FURTHER_TRIES))
    best = (await attempt(quantizer.quantize(floats, width), 'searching', 1)) ?? best;
  await report('searching', total, total);
  return best;
}
