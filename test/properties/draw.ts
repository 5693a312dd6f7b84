import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import {QINT32, QINT8} from '../../src/entries/root.js';

const SPECIALS = [NaN, Infinity, -Infinity, 0, -0, 3e38, -3e38, 1e-40, -1e-40];

/** Random arguments. fast-check picks, and shrinks, the structure; a generator that it seeds fills the tensors. */
export class Draw {
  private state: number;

  constructor(private readonly generate: fc.GeneratorValue) {
    this.state = this.int(1, 2 ** 31 - 1);
  }

  private random() {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return (this.state >>> 0) / 2 ** 32;
  }

  int(min: number, max: number) {
    return this.generate(fc.integer, {min, max});
  }

  pick<T>(...choices: T[]) {
    return choices[this.int(0, choices.length - 1)];
  }

  /** One shape in four has more elements than a SIMD block. */
  shape() {
    const shape = Array.from({length: this.int(1, 4)}, () => this.int(1, 9));
    if (this.int(0, 3) === 3) {
      shape[this.int(0, shape.length - 1)] *= Math.ceil(this.int(8193, 20000) / tf.util.sizeFromShape(shape));
    }
    return shape;
  }

  between(shape: number[], min: number, max: number, specials = 0) {
    const values = new Float32Array(tf.util.sizeFromShape(shape)).map(() =>
      this.random() < specials
        ? SPECIALS[Math.floor(this.random() * SPECIALS.length)]
        : min + this.random() * (max - min),
    );
    return tf.tensor(values, shape);
  }

  floats(shape: number[]) {
    const bound = this.pick(1, 6, 1e4);
    return this.between(shape, -bound, bound, this.pick(0, 0, 0.1));
  }

  /** Signed integers of up to `bits` bits. */
  integers(shape: number[], bits = this.pick(8, 16, 25, 32), offset = 0) {
    const values = new Int32Array(tf.util.sizeFromShape(shape)).map(
      () => Math.floor((this.random() - 0.5) * 2 ** bits) + offset,
    );
    return tf.tensor(values, shape, 'int32');
  }

  quantization(shape: number[], axis = -1, range = this.pick(QINT8, QINT32)) {
    const extent = axis < 0 ? [] : [shape[axis]];
    const scale = this.pick(0.05, 0.05, 0.05, 1, 1e-6, 1e4);
    const zeroPoints = this.integers(extent, this.pick(0, 4, 8, 8, 17, 32));
    return {...range, axis, scales: this.between(extent, scale, 3 * scale), zeroPoints};
  }
}

/** Checks a property on seeded draws. */
export function forAll(numRuns: number, check: (draw: Draw) => void) {
  tf.env().set('IS_TEST', true);
  fc.assert(
    fc.property(fc.noBias(fc.gen()), generate => tf.tidy(() => check(new Draw(generate)))),
    {seed: 1, numRuns},
  );
}

export function assertSameBits(actual: tf.Tensor, expected: tf.Tensor) {
  if (!tf.util.arraysEqual(actual.shape, expected.shape))
    throw new Error(`[${actual.shape}] is not [${expected.shape}]`);
  const [got, wanted] = [actual.dataSync(), expected.dataSync()];
  const at = got.findIndex((value, i) => !Object.is(value, wanted[i]));
  if (at >= 0) throw new Error(`element ${at} of [${actual.shape}]: expected ${wanted[at]}, got ${got[at]}`);
}
