import {Stages} from '../../program/stages.js';
import type {Stage} from '../../program/steps.js';
import type {Store} from './heap.js';

// The layout of assembly/finish.ts, in words.
export const TABLE_BYTES = 192;
export const SLOPE = 8;
export const INTERCEPT = 16;
const FRACTION_MASK = 24;
const LEVEL_BASE = 28;
const LOWEST = 32;
const HIGHEST = 36;
const SAFE_FRACTION = 40;
const FIRST_FEATURE = 44;
const STAGES = 45;
export const WIDTH = 46;
export const IS_WIDE = 47;

/** Levels fill the floats with this exponent field, which is small enough to stand beside a level in int16. */
const EXPONENT = 100;
const LEVEL_SIZE = 2 ** (EXPONENT - 127 - 8);
const FRACTIONS = 2 ** 15;
const HALF_ULP = 2 ** -24;

const FLOAT_PASSES = {product: 0, requantize: 1, add: 2};

/** Keeps the table of assembly/stages.ts. */
function keepStages(store: Store, {stages, ratios}: Stages, centers: Int32Array): number {
  const keepList = (values: Int32Array): number[] => [store.keep(values), values.length > 1 ? 4 : 0];
  const fields = stages.flatMap(({kind, min, max, zeroPoints, offsets}, i) => [
    FLOAT_PASSES[kind],
    min,
    max,
    ...keepList(new Int32Array(ratios[i].multipliers)),
    ...keepList(new Int32Array(ratios[i].shifts)),
    ...keepList(zeroPoints),
    ...keepList(offsets),
  ]);
  return store.keep(new Int32Array([centers.length - 1, store.keep(centers), stages.length, ...fields]));
}

/** A step's stages, as the micro-kernels run them. */
export class Finish {
  /** The address of the stages themselves, for a level that the line leaves in doubt. */
  private readonly stages: number;
  /** For each channel: the part of the intercept that is added to the sum instead, which keeps products small. */
  private readonly centers: Int32Array;
  /** For each channel: slope, intercept, safe fraction, lowest and highest level. */
  private readonly lines: Float32Array;

  /** No sum passes `largestSum`. */
  constructor(
    private readonly store: Store,
    list: Stage[],
    private readonly channels: number,
    largestSum: number,
  ) {
    const stages = new Stages(list, channels);
    const centers = (this.centers = new Int32Array(channels));
    const lines = (this.lines = new Float32Array(channels * 5));
    for (let channel = 0; channel < channels; channel++) {
      const {slope, intercept, error, min, max} = stages.lineOf(channel);
      const wanted = Math.round(intercept / slope);
      const center = Math.abs(wanted) + largestSum < 2 ** 31 ? wanted : 0;
      const rest = intercept - center * slope;
      // The sum, the slope and their product are each rounded, and then the intercept and the result.
      const rounding =
        3 * HALF_ULP * (130 + slope + Math.abs(rest)) +
        (Math.abs(rest) < 120 ? 512 : 1024 + 2 * Math.abs(rest)) * HALF_ULP;
      const margin = Math.min(Math.ceil((error + rounding) * FRACTIONS), FRACTIONS);
      centers[channel] = center;
      lines[channel * 5] = slope * LEVEL_SIZE;
      lines[channel * 5 + 1] = (256 + 128.5 + rest + margin / FRACTIONS) * LEVEL_SIZE;
      lines[channel * 5 + 2] = margin < FRACTIONS / 8 ? 2 * margin : FRACTIONS;
      lines[channel * 5 + 3] = min;
      lines[channel * 5 + 4] = max;
    }
    this.stages = keepStages(store, stages, centers);
  }

  /** Packs the tables of `count` features from `first`. Each feature's sums start at `startOf` its index among them. */
  pack(first: number, count: number, startOf: (index: number) => number): number {
    const {store} = this;
    const panels = Math.ceil(count / 8);
    const address = store.allocate(panels * TABLE_BYTES);
    const {i8, i32, f32} = store.heap;
    const {lines} = this;
    for (let panel = 0, at = address / 4; panel < panels; panel++, at += TABLE_BYTES / 4) {
      let safeFraction = 0;
      for (let lane = 0; lane < 8; lane++) {
        // Spare lanes repeat a feature, so they are no more often in doubt than any other.
        const index = Math.min(panel * 8 + lane, count - 1);
        const channel = Math.min(first + index, this.channels - 1);
        i32[at + lane] = startOf(index) + this.centers[channel];
        f32[at + SLOPE + lane] = lines[channel * 5];
        f32[at + INTERCEPT + lane] = lines[channel * 5 + 1];
        safeFraction = Math.max(safeFraction, lines[channel * 5 + 2]);
        i8[(at + LOWEST) * 4 + lane] = i8[(at + LOWEST) * 4 + 8 + lane] = lines[channel * 5 + 3];
        i8[(at + HIGHEST) * 4 + lane] = i8[(at + HIGHEST) * 4 + 8 + lane] = lines[channel * 5 + 4];
      }
      for (let word = at; word < at + 4; word++) {
        i32[word + FRACTION_MASK] = FRACTIONS - 1;
        i32[word + LEVEL_BASE] = (EXPONENT * 256 + 128) * 0x10001;
        i32[word + SAFE_FRACTION] = safeFraction;
      }
      i32[at + FIRST_FEATURE] = first + panel * 8;
      i32[at + STAGES] = this.stages;
      i32[at + WIDTH] = i32[at + IS_WIDE] = 0;
    }
    return address;
  }
}
