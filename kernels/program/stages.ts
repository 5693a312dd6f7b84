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
    const {slope, intercept, error} = this.follow(channel, Infinity);
    const reach = Math.min(2 ** 31, (Math.abs(intercept) + error + CLAMPED) / slope + 1);
    const line = this.follow(channel, reach);
    // Every stage rises with its input, so a clamp anywhere is a clamp at the end.
    line.min = this.levelOf(INT32_MIN, channel);
    line.max = this.levelOf(INT32_MAX, channel);
    return line;
  }

  /** The line through all stages, for sums up to `reach`. */
  private follow(channel: number, reach: number): Line {
    let [slope, intercept, error] = [1, 0, 0];
    let size = Math.min(reach, 2 ** 31);
    const passThroughFloat = (): void => {
      if (size > EXACT_INTEGER_LIMIT) error += size / EXACT_INTEGER_LIMIT;
    };
    for (let i = 0; i < this.stages.length; i++) {
      const {kind, zeroPoints, offsets} = this.stages[i];
      const zeroPoint = ofChannel(zeroPoints, channel);
      const offset = ofChannel(offsets, channel);
      const given = this.ratios[i].multipliers[channel] / POWERS_OF_TWO[this.ratios[i].shifts[channel]];
      if (kind !== 'product') passThroughFloat();
      size += Math.abs(zeroPoint);
      const isWhole = Math.abs(given - Math.round(given)) * size < 0.5;
      const ratio = isWhole ? Math.round(given) : given;
      // The last stage's rounding is the line's own.
      error = error * ratio + (isWhole || i === this.stages.length - 1 ? 0 : 0.5);
      size = size * ratio + 1;
      if (kind === 'add') passThroughFloat();
      slope *= ratio;
      intercept = (intercept - zeroPoint) * ratio + offset;
      size += Math.abs(offset) + error;
    }
    // A last stage that passes through float32 after rounding may round twice.
    if (this.stages[this.stages.length - 1].kind === 'add' && size > EXACT_INTEGER_LIMIT) error += 0.5;
    return {slope, intercept, error: error + size * 2 ** -50, min: -128, max: 127};
  }
}
