import * as tf from '@tensorflow/tfjs-core';
import {initializers, layers, type LayerVariable, type Shape, SymbolicTensor} from '@tensorflow/tfjs-layers';
import {checkInteger, checkOneOf, fail, show} from '../../kernels/shared/checks.js';
import {followRangeSpec, learnRangeSpec, type MoveAttrs} from '../../kernels/shared/ranges.js';
import {runKernel} from '../ops/run_kernel.js';
import {type Layer, type LayerArgs, onlyShape, onlyTensor} from './base.js';
import {makeFreezable} from './batch_normalization.js';
import {isFrozen, ownersOfRange} from './freezing.js';
import {knownClassOf} from './known_classes.js';
import {registerLayers} from './registry.js';
import {clipFactorOf, LARGEST_RANGE, SMALLEST_RANGE, statisticsOf} from './range_statistics.js';

/** How a range changes in training: towards each batch's, or by the gradients of min and max. */
export type RangeMode = 'movingAverage' | 'learned';

export interface FakeQuantLayerArgs extends LayerArgs {
  /** From 2 to 16; 8 by default. */
  bits?: number;
  /** `'movingAverage'` (the default) or `'learned'`. */
  rangeMode?: RangeMode;
  /** The share of a moving average that each batch leaves; 0.9 by default. */
  momentum?: number;
  /** Makes the layer a ReLU too, by starting its range at 0. */
  relu?: boolean;
  /** The most that the range may reach: 6 for ReLU6. */
  maxValue?: number;
  /** Keeps the range as it is in training. */
  frozen?: boolean;
}

/** tfjs changes the case of every string in a saved config, except those under the key `name`. */
export interface FakeQuantConfig extends FakeQuantLayerArgs {
  source?: {name: string} | null;
}

const OP = 'fakeQuantLayer';

/** The optimizer's step counts as a share of the width, up to this, so one learning rate suits ranges of any size. */
const LARGEST_STEP = 0.1;

export function checkRangeOptions(
  op: string,
  {rangeMode = 'movingAverage', momentum = 0.9}: FakeQuantLayerArgs,
): {rangeMode: RangeMode; momentum: number} {
  checkOneOf(op, 'rangeMode', rangeMode, ['movingAverage', 'learned']);
  if (typeof momentum !== 'number' || !(momentum >= 0 && momentum < 1))
    fail(op, `momentum must be at least 0 and below 1, got ${show(momentum)}`);
  return {rangeMode, momentum};
}

/** Fake-quantizes activations over one asymmetric range, which it keeps and updates on the device. */
export class FakeQuant extends layers.Layer {
  static className = 'FakeQuant';
  readonly bits: number;
  readonly relu: boolean;
  /** The layer whose output this quantizes, where `quantizeModel` placed it. */
  readonly source?: {name: string} | null;
  frozen: boolean;
  /** While set, it takes each activated input and gives the layer's output. */
  interceptor?: (x: tf.Tensor) => tf.Tensor;
  private readonly tracking: {rangeMode: RangeMode; momentum: number};
  private readonly maxValue: number | null;
  /** The [min, max] in use. */
  private range!: LayerVariable;
  /** What the optimizer moves. Each step takes its move as a proposal, so it cannot break the range. */
  private learnedRange?: LayerVariable;
  private seenData!: LayerVariable;
  private lastRead?: {dataId: object; seen: boolean};
  private owners?: Layer[];

  constructor(args: FakeQuantConfig = {}) {
    super(args);
    this.supportsMasking = true;
    this.bits = checkInteger(OP, 'bits', args.bits ?? 8, 2, 16);
    this.tracking = checkRangeOptions(OP, args);
    this.relu = args.relu ?? false;
    this.maxValue = args.maxValue ?? null;
    if (this.maxValue !== null && !(this.maxValue > 0))
      fail(OP, `maxValue must be positive, got ${show(this.maxValue)}`);
    this.frozen = args.frozen ?? false;
    this.source = args.source;
  }

  override apply(...args: Parameters<Layer['apply']>): ReturnType<Layer['apply']> {
    // Version 1 of the saved format has no mark on its batch normalizations.
    if (this.source && args[0] instanceof SymbolicTensor) makeFreezable(args[0].sourceLayer);
    return super.apply(...args);
  }

  override build(): void {
    const add = (name: string, shape: number[], trainable: boolean): LayerVariable =>
      this.addWeight(name, shape, 'float32', initializers.zeros(), undefined, trainable);
    if (this.tracking.rangeMode === 'learned') this.learnedRange = add('learned_range', [2], true);
    this.range = add('range', [2], false);
    this.seenData = add('seen_data', [], false);
    this.built = true;
  }

  /** Loading weights can change this, so it is read again whenever its tensor has been replaced. */
  get hasRange(): boolean {
    const flag = this.seenData.read();
    if (this.lastRead?.dataId !== flag.dataId) this.lastRead = {dataId: flag.dataId, seen: flag.dataSync()[0] > 0};
    return this.lastRead.seen;
  }

  checkHasRange(op: string): void {
    if (!this.hasRange)
      fail(op, `the range of '${this.name}' has seen no data. Call calibrate() or fit() on the model first`);
  }

  async readRange(): Promise<[min: number, max: number]> {
    const [min, max] = await this.range.read().data();
    return [min, max];
  }

  /** Moves `share` of the way to the range that suits data with these statistics. */
  follow(statistics: tf.Tensor, share = 1): void {
    const attrs = {share, bounds: this.bounds, clipFactor: this.clipFactor};
    this.setRange(runKernel(followRangeSpec.name, {range: this.range.read(), statistics}, attrs));
  }

  private get clipFactor(): number | undefined {
    return clipFactorOf(this.bits, !this.relu);
  }

  /** These keep the range finite, open and around 0. */
  private get bounds(): MoveAttrs['bounds'] {
    return [
      [this.relu ? 0 : -LARGEST_RANGE, 0],
      [SMALLEST_RANGE, Math.min(this.maxValue ?? Infinity, LARGEST_RANGE)],
    ];
  }

  private setRange(range: tf.Tensor): void {
    this.range.write(range);
    this.learnedRange?.write(range);
    if (this.hasRange) return;
    this.seenData.write(tf.scalar(1));
    this.lastRead = {dataId: this.seenData.read().dataId, seen: true};
  }

  quantize(x: tf.Tensor, learns = false): tf.Tensor {
    const [min, max] = tf.unstack((learns ? this.learnedRange! : this.range).read());
    return runKernel(
      'FakeQuantWithMinMaxVars',
      {x, min, max},
      {numBits: this.bits, narrowRange: false, constantRange: !learns},
    );
  }

  override call(inputs: tf.Tensor | tf.Tensor[], kwargs?: {training?: boolean}): tf.Tensor {
    return tf.tidy(() => {
      const given = onlyTensor(inputs);
      const x = given.dtype === 'float32' ? given : tf.cast(given, 'float32');
      if (this.interceptor) return this.interceptor(this.activate(x));
      if (kwargs?.training) this.update(x);
      this.checkHasRange(OP);
      // A frozen range still takes gradients: tfjs's optimizers lose their place if a variable drops out.
      return this.quantize(x, Boolean(kwargs?.training && this.learnedRange));
    });
  }

  override computeOutputShape(inputShape: Shape | Shape[]): Shape {
    return onlyShape(inputShape);
  }

  override getConfig(): tf.serialization.ConfigDict {
    const {bits, relu, maxValue, frozen, source = null} = this;
    return {...super.getConfig(), ...this.tracking, bits, relu, maxValue, frozen, source};
  }

  /** The clamp to the range does this too, so only an interceptor needs it. */
  private activate(x: tf.Tensor): tf.Tensor {
    const rectified = this.relu ? tf.relu(x) : x;
    return this.maxValue === null ? rectified : tf.minimum(rectified, this.maxValue);
  }

  /** A range that `quantizeModel` placed is frozen with the layers that it belongs to. */
  private staysInTraining(): boolean {
    this.owners ??= this.source ? ownersOfRange(this) : [];
    return this.frozen || isFrozen(this) || (this.owners.length > 0 && this.owners.every(isFrozen));
  }

  private update(x: tf.Tensor): void {
    const current = this.range.read();
    const [[lowest], [, highest]] = this.bounds;
    const ofBatch = (): tf.Tensor => statisticsOf(x, {withMoments: Boolean(this.clipFactor), ends: [lowest, highest]});
    if (!this.hasRange) {
      if (x.size > 0) this.follow(ofBatch());
    } else if (this.staysInTraining() || x.size === 0) {
      this.learnedRange?.write(current);
    } else if (this.learnedRange) {
      const inputs = {range: current, proposal: this.learnedRange.read()};
      this.setRange(runKernel(learnRangeSpec.name, inputs, {share: LARGEST_STEP, bounds: this.bounds}));
    } else {
      this.follow(ofBatch(), 1 - this.tracking.momentum);
    }
  }
}

registerLayers(FakeQuant);

/** A layer that fake-quantizes activations. Its range starts from the first batch that it trains on. */
export function fakeQuantLayer(args?: FakeQuantLayerArgs): Layer {
  return new FakeQuant(args);
}

export function isFakeQuant(layer: Layer): layer is FakeQuant {
  return knownClassOf(layer) === FakeQuant.className;
}
