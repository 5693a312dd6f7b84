import * as tf from '@tensorflow/tfjs';
import {calibrate, quantizeModel, type RangeMode, toInt8Model} from 'tfjs-quant-ops';
import {saveToMemory, weightBytes} from '../../saving.js';
import {breathe} from '../timing.js';
import {BATCH_SIZE, type Digits, toImages, toTargets} from './digits.js';
import {evaluate, type Evaluation, type Model} from './evaluate.js';
import {type LayerSnapshot, snapshotLayers} from './layer_snapshots.js';
import {createNetwork, type Network} from './networks.js';
import type {SavedModels} from './saved_models.js';

export interface Settings {
  network: Network;
  weightBits: number;
  activationBits: number;
  rangeMode: RangeMode;
  floatSteps: number;
  tuningSteps: number;
}

export type Phase = 'float' | 'tuning';
export type Variant = 'float' | 'calibrated' | 'trained' | 'int8';

/** Steps are counted from the start of float training. */
export interface Observer {
  onProgress(activity: string, share: number): void;
  onLoss(phase: Phase, step: number, loss: number): void;
  onAccuracy(phase: Phase, step: number, accuracy: number): void;
  onLayers(step: number, layers: LayerSnapshot[]): void;
  onResult(variant: Variant, result: Evaluation & {bytes: number}): void;
}

const LEARNING_RATES: Record<Phase, number> = {float: 0.01, tuning: 0.002};
const CHECKS_PER_PHASE = 6;
const BATCHES_PER_CHECK = 5;
const CALIBRATION_BATCHES = 5;
/** Calibration and the four measurements each fill the progress bar like this many steps. */
const STEPS_PER_CHORE = 6;

/** One pass from a new float model to an int8 one. However it ends, it leaves no tensor behind. */
export class Experiment {
  private readonly owned: {dispose(): unknown}[] = [];
  private step = 0;
  private workDone = 0;

  constructor(
    private readonly digits: Digits,
    private readonly settings: Settings,
    private readonly observer: Observer,
    private readonly signal: AbortSignal,
  ) {}

  async run(): Promise<SavedModels> {
    const {weightBits, activationBits, rangeMode, floatSteps, tuningSteps} = this.settings;
    try {
      const float = this.own(createNetwork(this.settings.network));
      await this.train('float', float, floatSteps);
      const savedFloat = await this.measure('float', float);

      const quantized = this.own(quantizeModel(float, {weightBits, activationBits, rangeMode}));
      await this.calibrate(quantized);
      await this.measure('calibrated', quantized);

      await this.train('tuning', quantized, tuningSteps);
      await this.measure('trained', quantized);

      const int8 = this.own(await toInt8Model(quantized));
      return {float: savedFloat, int8: await this.measure('int8', int8)};
    } finally {
      for (const resource of this.owned.splice(0)) resource.dispose();
    }
  }

  private async train(phase: Phase, model: tf.LayersModel, steps: number): Promise<void> {
    const {training} = this.digits;
    // A model does not dispose an optimizer that it was handed.
    model.compile({optimizer: this.own(tf.train.adam(LEARNING_RATES[phase])), loss: 'categoricalCrossentropy'});
    await this.check(phase, model);
    for (let done = 1; done <= steps; done++) {
      await this.advance(phase === 'float' ? 'Training the float model' : 'Fine-tuning with fake quantization', 1);
      const {pixels, labels} = training[this.step++ % training.length];
      const images = toImages(pixels);
      const targets = toTargets(labels);
      const loss = await model.trainOnBatch(images, targets).finally(() => tf.dispose([images, targets]));
      this.observer.onLoss(phase, this.step, loss as number);
      if (done % Math.ceil(steps / CHECKS_PER_PHASE) === 0 || done === steps) await this.check(phase, model);
    }
  }

  private async check(phase: Phase, model: tf.LayersModel): Promise<void> {
    const {accuracy} = await evaluate(model, this.digits.heldOut.slice(0, BATCHES_PER_CHECK), this.signal);
    this.observer.onAccuracy(phase, this.step, accuracy);
    if (phase === 'tuning') this.observer.onLayers(this.step, await snapshotLayers(model));
  }

  private async calibrate(quantized: tf.LayersModel): Promise<void> {
    await this.advance('Calibrating', STEPS_PER_CHORE);
    const samples = this.digits.training.slice(0, CALIBRATION_BATCHES).map(({pixels}) => this.own(toImages(pixels)));
    await calibrate(quantized, samples, {batchSize: BATCH_SIZE, onProgress: () => breathe(this.signal)});
  }

  private async measure(variant: Variant, model: Model): Promise<tf.io.ModelArtifacts> {
    await this.advance(`Measuring the ${variant} model`, STEPS_PER_CHORE);
    const evaluation = await evaluate(model, this.digits.heldOut, this.signal);
    const saved = await saveToMemory(model);
    this.observer.onResult(variant, {...evaluation, bytes: weightBytes(saved)});
    return saved;
  }

  private advance(activity: string, work: number): Promise<void> {
    const {floatSteps, tuningSteps} = this.settings;
    this.observer.onProgress(activity, this.workDone / (floatSteps + tuningSteps + 5 * STEPS_PER_CHORE));
    this.workDone += work;
    return breathe(this.signal);
  }

  private own<T extends {dispose(): unknown}>(resource: T): T {
    this.owned.push(resource);
    return resource;
  }
}
