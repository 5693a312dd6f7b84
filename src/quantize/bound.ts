// Sends layers back to float until the outputs' error is within a bound.
import type {Model} from '../model/artifacts.js';
import type {FloatQuantizer, Result} from './float_quantizer.js';
import type {Report} from './options.js';
import type {SamplePool} from './sample_pool.js';

/** Each runs once for each layer. */
const RANKING_SAMPLES = 6;

/** The bound holds on the samples that were kept out. Those are few and can pass by luck, so twice it must hold on the others. */
const SLACKS = [1, 2];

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
  let [done, total] = [0, 1];
  const exceeds = (errors: number[], list: number): boolean => errors.some(error => error > maxError * SLACKS[list]);
  const attempt = async (result: Result, stage: 'measuring' | 'searching'): Promise<Measured | undefined> => {
    const lists = [pool.keptOut, pool.calibrating];
    const errors = await pool.measure(
      {...source, graph: result.graph},
      lists,
      () => report(stage, done, total),
      exceeds,
    );
    await report(stage, ++done, total);
    return errors.some(exceeds) ? undefined : {...result, errors: errors[0]};
  };
  const first = await attempt(quantizer.quantize([], 1), 'measuring');
  if (first) return first;

  const segmenter = await quantizer.rank(spread(pool.calibrating, RANKING_SAMPLES), report);
  const {prices} = segmenter;
  [done, total] = [0, 3 + Math.ceil(Math.log2(prices.length + 1))];
  let [best, width]: [Measured | undefined, number] = [undefined, 0];
  for (const each of [1, 2, 4]) if (!best) best = await attempt(quantizer.quantize('all', (width = each)), 'searching');
  if (!best) {
    // Even folding changes too much, so the source is the answer.
    const [errors] = await pool.measure(source, [pool.keptOut], () => report('searching', total, total));
    return {...quantizer.quantize('all', 4), graph: source.graph, errors};
  }

  const verdicts = new Map<string, Measured | undefined>();
  for (let [passing, failing] = [-1, prices.length]; failing - passing > 1;) {
    const middle = (failing + passing) >> 1;
    const floats = segmenter.floatLayers(prices[middle]);
    const key = floats.map(({end}) => end.name).join(' ');
    if (!verdicts.has(key)) verdicts.set(key, await attempt(quantizer.quantize(floats, width), 'searching'));
    if (verdicts.get(key)) [best, passing] = [verdicts.get(key)!, middle];
    else failing = middle;
  }
  await report('searching', total, total);
  return best;
}
