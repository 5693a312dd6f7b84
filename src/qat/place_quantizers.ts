import {input, layers, type SymbolicTensor} from '@tensorflow/tfjs-layers';
import {FakeQuant} from '../layers/fake_quant.js';
import {KERAS_FORMS} from '../layers/keras_forms.js';
import {exactValues} from './exact_values.js';
import {kerasDifference} from './keras_differences.js';
import {applyQuantizedKernel, applyQuantizedWeights} from './kernel_copies.js';
import {innerConfig} from '../layers/copying.js';
import type {LayerCopies} from './layer_copies.js';
import {type LayerGraph, soleConsumer, type Step, type Value} from '../layers/layer_graph.js';
import {classify, type Kind, normalizesChannels, reluLimit, reluLimitOf} from '../layers/layer_kinds.js';
import {overridden, type Settings} from './options.js';

/** A source value in the new model. */
interface Placed {
  /** What float layers and the model's outputs read. */
  plain: SymbolicTensor;
  /** The same on a quantization grid, once something has needed that. */
  onGrid?: SymbolicTensor;
  nonNegative?: boolean;
}

/** The input of a function is never stored, so it gains nothing from fewer bits. */
const BITS_BEFORE_FUNCTION = 8;

function hasKernel({layer}: Step): boolean {
  return layer.weights.some(({shape}) => shape.length > 1);
}

/** Decides where quantizers go and how wide they are, while it rebuilds the graph with them. */
export class QuantizerPlacer {
  private readonly placed = new Map<Value, Placed>();
  private readonly kinds = new Map<Step, Kind>();
  /** Steps that were skipped, or whose outputs must not be rounded. */
  private readonly keptFloat = new Set<Step>();
  /** Values that an integer layer will read, directly or after being moved. */
  private readonly needGrid = new Set<Value>();
  /** Values with no weights between them and the model's inputs, or its outputs. */
  private readonly nearInput: Set<Value>;
  private readonly nearOutput: Set<Value>;

  constructor(
    private readonly graph: LayerGraph,
    private readonly settings: Settings,
    private readonly copies: LayerCopies,
  ) {
    this.nearInput = new Set(graph.inputs);
    this.nearOutput = new Set(graph.outputs);
    const exact = exactValues(graph);
    const fromIntegers = new Set<Value>();
    for (const step of graph.steps) {
      const {kind} = classify(step);
      const staysFloat = overridden(settings, 'skip', step) || step.outputs.some(value => exact.has(value));
      const followsIntegers = step.inputs.every(value => fromIntegers.has(value));
      if (staysFloat) this.keptFloat.add(step);
      const placedAs = staysFloat ? 'float' : kind !== 'arithmetic' ? kind : followsIntegers ? 'mixing' : 'float';
      this.kinds.set(step, placedAs);
      const keepsIntegers = followsIntegers && placedAs !== 'float' && placedAs !== 'weights';
      if (placedAs === 'kernel' || keepsIntegers) fromIntegers.add(step.outputs[0]);
      if (!hasKernel(step) && step.inputs.every(value => this.nearInput.has(value)))
        this.nearInput.add(step.outputs[0]);
    }
    for (const step of [...graph.steps].reverse()) {
      const kind = this.kinds.get(step);
      for (const value of step.inputs) {
        if (kind === 'kernel' || kind === 'mixing' || (kind === 'moving' && this.needGrid.has(step.outputs[0])))
          this.needGrid.add(value);
        if (!hasKernel(step) && this.nearOutput.has(step.outputs[0])) this.nearOutput.add(value);
      }
    }
  }

  rebuild(): Record<'inputs' | 'outputs', SymbolicTensor[]> {
    const {inputs, outputs, steps} = this.graph;
    for (const value of inputs) {
      const {shape, dtype, sourceLayer} = value.symbol;
      this.placed.set(value, {
        plain: input({batchShape: shape, dtype, name: this.copies.uniqueName(sourceLayer.name)}),
      });
    }
    const fused = new Set<Step>();
    for (const step of steps) if (!fused.has(step)) for (const part of this.place(step)) fused.add(part);
    const plain = (value: Value): SymbolicTensor => this.placed.get(value)!.plain;
    return {inputs: inputs.map(plain), outputs: outputs.map(plain)};
  }

  /** Places a step, with any that are fused into it, and returns them all. */
  private place(step: Step): Step[] {
    const kind = this.kinds.get(step);
    if (kind === 'kernel' || kind === 'mixing') return this.placeIntegerOp(step, kind);
    const [output] = step.outputs;
    const first = this.placed.get(step.inputs[0])!;
    if (kind === 'relu' && this.needGrid.has(output)) {
      const result = this.quantize(first.plain, this.bitsOf(output, step), step.layer.name, reluLimitOf(step));
      this.placed.set(output, {plain: result, onGrid: result, nonNegative: true});
    } else if (kind === 'moving' && this.needGrid.has(output)) {
      const [result] = this.applyFloat(step, [this.onGrid(step.inputs[0])]);
      this.placed.set(output, {plain: result, onGrid: result, nonNegative: first.nonNegative});
    } else {
      const inputs = step.inputs.map(value => this.placed.get(value)!.plain);
      const results =
        kind === 'weights'
          ? applyQuantizedWeights(this.copies, step, inputs, this.weightBitsOf(step))
          : this.applyFloat(step, inputs);
      results.forEach((plain, i) =>
        this.placed.set(step.outputs[i], {plain, onGrid: kind === 'quantizer' ? plain : undefined}),
      );
    }
    return [step];
  }

  /** A layer, then its batch normalization, then its ReLU, become one integer op with one quantizer. */
  private placeIntegerOp(step: Step, kind: 'kernel' | 'mixing'): Step[] {
    const inputs = step.inputs.map(value => this.onGrid(value));
    const sums = kind === 'kernel' ? this.applyKernel(step, inputs[0]) : this.applyFloat(step, inputs)[0];
    const source = sums.sourceLayer.name;
    const activation = kind === 'kernel' ? (step.layer.getConfig().activation as string) : 'linear';
    if (activation !== 'linear' && !reluLimit(activation)) {
      this.placeBeforeFunction(step, sums, activation);
      return [step];
    }
    const {normalization, relu} = activation === 'linear' ? this.fusedAfter(step, kind) : {};
    const chain = [step, normalization, relu].filter(each => each !== undefined);
    const [value] = chain[chain.length - 1].outputs;
    const limit = this.rectifierOf(step, kind, relu, activation);
    const normalized = normalization ? this.copies.applyClone(normalization, [sums])[0] : sums;
    const result = this.quantize(normalized, this.bitsAfter(chain, value, Boolean(limit)), source, limit);
    this.placed.set(value, {plain: result, onGrid: result, nonNegative: Boolean(limit)});
    return chain;
  }

  private fusedAfter(step: Step, kind: Kind): {normalization?: Step; relu?: Step} {
    const normalization = kind === 'kernel' ? this.fusable(step, normalizesChannels) : undefined;
    return {normalization, relu: this.fusable(normalization ?? step, reluLimitOf)};
  }

  /** The most that an integer op's result may reach, if it is never negative. */
  private rectifierOf(step: Step, kind: Kind, relu: Step | undefined, activation: string): number | undefined {
    if (relu) return reluLimitOf(relu);
    return this.keepsSign(step, kind) ? Infinity : reluLimit(activation);
  }

  private placeBeforeFunction(step: Step, sums: SymbolicTensor, activation: string): void {
    const [value] = step.outputs;
    const source = sums.sourceLayer.name;
    const bits = this.nearOutput.has(value) ? this.bitsOf(value, step) : this.bitsBeforeFunction(step);
    const logits = this.quantize(sums, bits, source);
    const name = this.copies.uniqueName(`${source}_${activation}`);
    const plain = layers.activation({name, activation: activation as 'linear'}).apply(logits) as SymbolicTensor;
    this.placed.set(value, {plain});
  }

  /** The step after this one, if it fits and nothing else needs the value between them. */
  private fusable(step: Step, fits: (next: Step) => unknown): Step | undefined {
    const next = soleConsumer(step.outputs[0]);
    return next && !this.keptFloat.has(next) && fits(next) ? next : undefined;
  }

  /** Sums and means of values that are not negative need no range below 0. */
  private keepsSign({layer, inputs}: Step, kind: Kind): boolean {
    return kind === 'mixing' && layer.weights.length === 0 && inputs.every(each => this.placed.get(each)!.nonNegative);
  }

  private bitsAfter(chain: Step[], value: Value, isRectified: boolean): number {
    const feedsOnlyFloat = !isRectified && !this.nearOutput.has(value) && !this.needGrid.has(value);
    if (!feedsOnlyFloat) return this.bitsOf(value, ...chain);
    return overridden(this.settings, 'activationBits', ...chain) ?? this.bitsBeforeFunction(...chain);
  }

  private bitsBeforeFunction(...chain: Step[]): number {
    const asked = overridden(this.settings, 'activationBits', ...chain) ?? this.settings.activationBits;
    return Math.max(asked, BITS_BEFORE_FUNCTION);
  }

  private weightBitsOf(step: Step): number {
    return overridden(this.settings, 'weightBits', step) ?? this.settings.weightBits;
  }

  private kerasFormOf({layer}: Step): (typeof KERAS_FORMS)[string] | undefined {
    return this.settings.followKeras && kerasDifference(layer) ? KERAS_FORMS[layer.getClassName()] : undefined;
  }

  private applyKernel(step: Step, input: SymbolicTensor): SymbolicTensor {
    const {settings} = this;
    const className = this.kerasFormOf(step)?.className ?? step.layer.getClassName();
    const weightBits = this.weightBitsOf(step);
    const innerBits = overridden(settings, 'activationBits', step) ?? settings.activationBits;
    return applyQuantizedKernel(this.copies, step, input, {className, weightBits}, x =>
      this.quantize(x, innerBits, x.sourceLayer.name),
    );
  }

  private applyFloat(step: Step, inputs: SymbolicTensor[]): SymbolicTensor[] {
    const KerasForm = this.kerasFormOf(step);
    if (!KerasForm) return this.copies.applyClone(step, inputs);
    return this.copies.applyCopy(step, inputs, common => new KerasForm({...innerConfig(step.layer), ...common}));
  }

  private onGrid(value: Value): SymbolicTensor {
    const placed = this.placed.get(value)!;
    placed.onGrid ??= this.quantize(
      placed.plain,
      this.bitsOf(value, value.producer ?? value),
      placed.plain.sourceLayer.name,
    );
    return placed.onGrid;
  }

  private bitsOf(value: Value, ...places: (Step | Value)[]): number {
    const {inputBits, outputBits, activationBits} = this.settings;
    const usual = this.nearInput.has(value) ? inputBits : this.nearOutput.has(value) ? outputBits : activationBits;
    return overridden(this.settings, 'activationBits', ...places) ?? usual;
  }

  private quantize(x: SymbolicTensor, bits: number, source: string, reluLimit?: number): SymbolicTensor {
    const {rangeMode, momentum} = this.settings;
    const maxValue = reluLimit === Infinity ? undefined : reluLimit;
    const name = this.copies.uniqueName(`${source}_quant`);
    const config = {name, bits, rangeMode, momentum, relu: Boolean(reluLimit), maxValue, source: {name: source}};
    return new FakeQuant(config).apply(x) as SymbolicTensor;
  }
}
