import {INT32_MAX, INT32_MIN} from '../shared/checks.js';
import {
  type FixedPoint,
  fixedPointRatios,
  multiplyFixedPoint,
  POWERS_OF_TWO,
  readQint32,
} from '../shared/fixed_point.js';
import {clamp, EXACT_INTEGER_LIMIT} from '../shared/float32.js';
import {ofChannel} from '../shared/quantization.js';
import type {Stage} from './steps.js';

/**
 * One channel's stages as a straight line: its level is `floor(sum * slope + intercept + 0.5)`, clamped,
 * unless the line comes within `error` of a half there. Only then do the stages have to be run.
 */
export interface Line {
  slope: number;
  intercept: number;
  error: number;
  min: number;
  max: number;
}

/** Beyond this many steps from 0, any level is clamped. */
const CLAMPED = 300;

/** More than any rounding moves an int32. */
const SLACK = 130;

/** Turns the 32-bit sums of a product into levels, as TensorFlow's ops would one after another. */
export class Stages {
  readonly ratios: FixedPoint[];

  constructor(
    readonly stages: Stage[],
    channels: number,
  ) {
    this.ratios = stages.map(({scales, outputScales, factor}) =>
      fixedPointRatios(channels, scales, outputScales, factor),
    );
  }

  levelOf(sum: number, channel: number): number {
    let value = sum;
    for (let i = 0; i < this.stages.length; i++) {
      const {kind, zeroPoints, offsets, min, max} = this.stages[i];
      const {multipliers, shifts} = this.ratios[i];
      if (kind !== 'product') value = readQint32(value);
      value = multiplyFixedPoint(value - ofChannel(zeroPoints, channel), multipliers[channel], shifts[channel]);
      if (kind === 'add') value = readQint32(value);
      value = clamp(value + ofChannel(offsets, channel), min, max);
    }
    return value;
  }

  lineOf(channel: number): Line {
    // With the ratios as they are, the line tells which sums matter. Those then tell which ratios act as integers.
    const {slope, intercept, error} = this.follow(channel, 2 ** 31);
    return this.follow(channel, Math.min(2 ** 31, (Math.abs(intercept) + error + CLAMPED) / slope + 1));
  }

  /** The line through all stages, for sums up to `reach`. It runs for each channel of a cold model, so it is plain. */
  private follow(channel: number, reach: number): Line {
    const {stages} = this;
    let slope = 1;
    let intercept = 0;
    let error = 0;
    let size = reach;
    let lowest = INT32_MIN;
    let highest = INT32_MAX;
    for (let i = 0; i < stages.length; i++) {
      const {kind, zeroPoints, offsets, min, max} = stages[i];
      const isLast = i === stages.length - 1;
      const zeroPoint = zeroPoints[zeroPoints.length > 1 ? channel : 0];
      const offset = offsets[offsets.length > 1 ? channel : 0];
      const given = this.ratios[i].multipliers[channel] / POWERS_OF_TWO[this.ratios[i].shifts[channel]];
      if (kind !== 'product' && size > EXACT_INTEGER_LIMIT) error += size / EXACT_INTEGER_LIMIT;
      size += Math.abs(zeroPoint);
      const isWhole = Math.abs(given - Math.round(given)) * size < 0.5;
      const ratio = isWhole ? Math.round(given) : given;
      // The last stage's rounding is the line's own.
      error = error * ratio + (isWhole || isLast ? 0 : 0.5);
      size = size * ratio + 1;
      // Passing through float32 after that rounding may round twice.
      if (kind === 'add' && size > EXACT_INTEGER_LIMIT) error += size / EXACT_INTEGER_LIMIT + (isLast ? 0.5 : 0);
      slope *= ratio;
      intercept = (intercept - zeroPoint) * ratio + offset;
      size += Math.abs(offset) + error;
      // Values that the true ends are sure to reach.
      lowest = Math.max(min, Math.max(INT32_MIN, (lowest - zeroPoint + SLACK) * given) + offset + SLACK);
      highest = Math.min(max, Math.min(INT32_MAX, (highest - zeroPoint - SLACK) * given) + offset - SLACK);
    }
    // Every stage rises with its input, so a clamp anywhere is a clamp at the end.
    const last = stages[stages.length - 1];
    const min = lowest === last.min ? lowest : this.levelOf(INT32_MIN, channel);
    const max = highest === last.max ? highest : this.levelOf(INT32_MAX, channel);
    return {slope, intercept, error: error + size * 2 ** -50, min, max};
  }
}
