// Gives layers more bits until the outputs are within their bounds. If no bits do, it sends layers back to float.
import type {Feeds} from '../../samples/plain.js';
import type {Widths} from '../analysis/placement.js';
import type {Choice, FloatQuantizer, Result} from '../float_quantizer.js';
import type {Examiner} from '../measuring/examiner.js';
import type {Verdict} from '../measuring/judge.js';
import type {Report} from '../options.js';
import {Allocator} from './allocation.js';
import type {CostModel} from './cost_model.js';
import {Segmenter} from './segments.js';

/** Aims, unlike bounds, are worth no more than about what so many bits for every weight reach. */
const GENEROUS_BITS = 13;
const AIM_MARGIN = 1.3;

/** A model that is to lose bits afterwards should miss by no more than this. */
const ROOMY = 0.7;

/** Each try of the widths aims at this miss, and corrects what the costs foresee by what the last one measured. */
const WANTED = 0.9;
const WIDTH_TRIES = 5;

/** A try that comes this near ends the search, since the rest is worth under a third of a bit. */
const NEAR_ENOUGH = 0.8;

export interface Measured extends Result {
  choice: Choice;
  verdict: Verdict;
}

export interface Search {
  quantizer: FloatQuantizer;
  examiner: Examiner;
  /** Those that each rounding is ranked on. */
  samples: Feeds[];
  report: Report;
}

function holds({verdict}: Measured): boolean {
  return verdict.excess <= 1;
}

function worstOf({verdict}: Measured): number {
  return Math.max(0, ...verdict.misses);
}

/** What the costs must foresee for each gauge to miss by `wanted`, if they are as far off as they were for this try. */
function limitsAfter({choice, verdict: {misses}}: Measured, model: CostModel, wanted: number): number[] {
  return model.foresee(choice.widths!, misses.length).map((foreseen, gauge) => {
    const limit = foreseen * (wanted / misses[gauge]) ** 2;
    return limit > 0 ? limit : 1;
  });
}

export class Searcher {
  private tries = 0;

  constructor(private readonly search: Search) {}

  /** The cheapest model within the bounds. If there is none, the nearest to them. */
  async run({mayFloat}: {mayFloat: boolean}): Promise<Measured> {
    const {quantizer, examiner, samples, report} = this.search;
    const plain = await this.attempt({floatBytes: 1}, 'measuring');
    if (worstOf(plain) <= 1) return plain;
    const model = await quantizer.costModel({judge: examiner.judge, samples, report});
    let generous = await this.generous(model);
    if (!holds(generous) && holds(plain)) return plain;
    if (!holds(generous) && mayFloat) generous = await this.backToFloat(model, generous);
    if (!holds(generous) || generous.choice.floats === 'all') return generous;
    const verdict = examiner.judge.settleFor(generous.verdict, AIM_MARGIN);
    const trimmed = await this.trimmed(model.among(quantizer.placementFor(generous.choice)), {...generous, verdict});
    return quantizer.recurrentLayers.length > 0 ? this.withFewestRecurrentBits(trimmed) : trimmed;
  }

  /** No ranking reaches inside a loop, so these bits are found by trying. */
  private async withFewestRecurrentBits(generous: Measured): Promise<Measured> {
    for (const recurrentBits of [undefined, 9, 11]) {
      const tried = await this.attempt({...generous.choice, recurrentBits});
      if (worstOf(tried) <= 1) return tried;
    }
    return generous;
  }

  private allocatorOf(model: CostModel): Allocator {
    return new Allocator(model, this.search.quantizer.settings.weightBits);
  }

  /** A model with bits to spare. The float weights that remain get more bytes if that matters. */
  private async generous(model: CostModel): Promise<Measured> {
    const allocator = this.allocatorOf(model);
    const {headroomOf} = allocator.within(new Array<number>(this.search.examiner.judge.gaugeCount).fill(ROOMY ** 2));
    const widths: Widths = {narrow: new Set(), weightBitsOf: () => GENEROUS_BITS, headroomOf};
    let best = await this.attempt({floatBytes: 1, widths, recurrentBits: GENEROUS_BITS + 1});
    if (worstOf(best) > ROOMY && best.hasByteWeights) {
      const inHalves = await this.attempt({...best.choice, floatBytes: 2});
      if (!holds(best) || worstOf(inHalves) < WANTED * worstOf(best)) best = inHalves;
    }
    if (holds(best)) return best;
    const wider = allocator.within(limitsAfter(best, model, ROOMY));
    const weightBitsOf: Widths['weightBitsOf'] = cluster => Math.max(wider.weightBitsOf(cluster), GENEROUS_BITS);
    return this.attempt({...best.choice, widths: {...wider, narrow: widths.narrow, weightBitsOf}});
  }

  /** The last resort: the fewest layers in float that bring a generous model within the bounds. */
  private async backToFloat(model: CostModel, failed: Measured): Promise<Measured> {
    const {choice} = failed;
    let best = await this.attempt({...choice, floats: 'all', floatBytes: 2});
    if (best.verdict.excess > ROOMY) best = await this.attempt({...choice, floats: 'all', floatBytes: 4});
    if (!holds(best)) return best;
    const prices = limitsAfter(failed, model, 1).map(limit => 1 / limit);
    const choices = new Segmenter(model.placer, model.byCluster(choice.widths!, prices)).choices();
    let passing = -1;
    let failing = choices.length;
    while (failing - passing > 1) {
      const middle = (failing + passing) >> 1;
      const tried = await this.attempt({...best.choice, floats: choices[middle]});
      if (holds(tried)) [best, passing] = [tried, middle];
      else failing = middle;
    }
    return best;
  }

  /** Takes from a model that holds the bits that it can do without. */
  private async trimmed(model: CostModel, generous: Measured): Promise<Measured> {
    const allocator = this.allocatorOf(model);
    let best = generous;
    let last = generous;
    let wanted = WANTED;
    for (let i = 0; i < WIDTH_TRIES; i++) {
      last = await this.attempt({...generous.choice, widths: allocator.within(limitsAfter(last, model, wanted))});
      const worst = worstOf(last);
      if (worst <= 1 && allocator.spentOn(last.choice.widths!) < allocator.spentOn(best.choice.widths!)) best = last;
      if (worst <= 1 && worst >= NEAR_ENOUGH * wanted && i > 0) break;
      // Rounding is partly luck, so each failure leaves more room.
      if (worst > 1) wanted *= WANTED;
    }
    return best;
  }

  private async attempt(choice: Choice, stage: 'measuring' | 'searching' = 'searching'): Promise<Measured> {
    const {quantizer, examiner, report} = this.search;
    const done = stage === 'searching' ? this.tries++ : 0;
    const total = stage === 'searching' ? Math.max(this.tries, 1 + WIDTH_TRIES) : 1;
    const result = quantizer.quantize(choice);
    const verdict = await examiner.examine(result.graph, () => report(stage, done, total));
    await report(stage, done + 1, total);
    return {...result, choice, verdict};
  }
}
