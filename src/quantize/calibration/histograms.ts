import type {Plain} from '../../samples/plain.js';

/** A float's leading bits are its bin: four to an octave. */
const BIN_SHIFT = 21;

/** For each sign: from 18 octaves below the first sample's largest value to 6 above it. */
const BINS = 96;
const BINS_BELOW = 72;

/** A wider value is taken as one channel. */
const MOST_CHANNELS = 4096;

const scratch = new Float32Array(1);
const scratchBits = new Int32Array(scratch.buffer);

/** What calibration keeps of one value, for each channel. Its size does not grow with the data. */
export class Statistics {
  readonly channels: number;
  readonly lowest: Float32Array;
  readonly highest: Float32Array;
  isFinite = true;
  private readonly sums: Float64Array;
  private readonly counts: Float32Array;
  private pixels = 0;
  private firstBin?: number;

  constructor(shape: number[]) {
    const last = shape.length > 1 ? shape[shape.length - 1] : 1;
    this.channels = last > 0 && last <= MOST_CHANNELS ? last : 1;
    this.lowest = new Float32Array(this.channels);
    this.highest = new Float32Array(this.channels);
    this.sums = new Float64Array(this.channels);
    this.counts = new Float32Array(this.channels * 2 * BINS);
  }

  add({values}: Plain): void {
    const {channels, lowest, highest, sums, counts} = this;
    const floats = values instanceof Float32Array ? values : new Float32Array(values);
    const bits = new Int32Array(floats.buffer, floats.byteOffset, floats.length);
    this.pixels += floats.length / channels;
    if (this.firstBin === undefined) {
      let largest = 0;
      for (let i = 0; i < bits.length; i++) largest = Math.max(largest, bits[i] & 0x7fffffff);
      if (largest === 0) return;
      this.firstBin = Math.max(0, (largest >> BIN_SHIFT) - BINS_BELOW);
    }
    const {firstBin} = this;
    for (let i = 0, channel = 0; i < floats.length; i++, channel = channel + 1 === channels ? 0 : channel + 1) {
      const value = floats[i];
      const bin = ((bits[i] & 0x7fffffff) >> BIN_SHIFT) - firstBin;
      sums[channel] += value;
      if (value > highest[channel]) highest[channel] = value;
      if (value < lowest[channel]) lowest[channel] = value;
      if (bin >= 0) counts[(2 * channel + (bits[i] >>> 31)) * BINS + (bin < BINS ? bin : BINS - 1)]++;
    }
    this.isFinite = sums.every(Number.isFinite);
  }

  /** The largest size of any value. */
  get reach(): number {
    return this.highest.reduce((far, high, channel) => Math.max(far, high, -this.lowest[channel]), 0);
  }

  meanOf(channel: number): number {
    return this.sums[channel % this.channels] / this.pixels;
  }

  /** Visits a value that stands for each bin. A channel's last bin is at its extreme. Values near 0 are left out. */
  forEachBin(visit: (value: number, count: number, channel: number) => void): void {
    for (let side = 0; side < 2 * this.channels; side++) {
      const channel = side >> 1;
      let isLast = true;
      for (let bin = BINS - 1; bin >= 0; bin--) {
        const count = this.counts[side * BINS + bin];
        if (count === 0) continue;
        scratchBits[0] = (((this.firstBin! + bin) * 2 + 1) << (BIN_SHIFT - 1)) | (side << 31);
        visit(isLast ? (side & 1 ? this.lowest : this.highest)[channel] : scratch[0], count, channel);
        isLast = false;
      }
    }
  }
}
