import {input, layers, type SymbolicTensor} from '@tensorflow/tfjs-layers';
import {FakeQuant} from '../layers/fake_quant.js';
import {applyQuantizedKernel} from './kernel_copies.js';
import type {LayerCopies} from './layer_copies.js';
import {type LayerGraph, soleConsumer, type Step, type Value} from './layer_graph.js';
import {classify, type Kind, normalizesChannels, reluLimit, reluLimitOf} from './layer_kinds.js';
import {overridden, type Settings} from './options.js';

/** A source value in the new model. */
interface Placed {
  /** What float layers and the model's outputs read. */
  plain: SymbolicTensor;
  /** The same on a quantization grid, once something has needed that. */
  onGrid?: SymbolicTensor;
  nonNegative?: boolean;
}

/** The input of a float function is never stored, so it gains nothing from fewer bits. */
const BITS_BEFORE_FLOAT = 8;

function hasKernel({layer}: Step): boolean {
  return layer.weights.some(({shape}) => shape.length > 1);
}

/** Decides where quantizers go and how wide they are, while it rebuilds the graph with them. */
export class Placement {
  private readonly placed = new Map<Value, Placed>();
  private readonly kinds = new Map<Step, Kind>();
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
    for (const step of graph.steps) {
      this.kinds.set(step, overridden(settings, 'skip', step) ? 'float' : classify(step).kind);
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
      const [result] = this.copies.applyClone(step, [this.onGrid(step.inputs[0])]);
      this.placed.set(output, {plain: result, onGrid: result, nonNegative: first.nonNegative});
    } else {
      const results = this.copies.applyClone(
        step,
        step.inputs.map(value => this.placed.get(value)!.plain),
      );
      results.forEach((plain, i) =>
        this.placed.set(step.outputs[i], {plain, onGrid: kind === 'quantizer' ? plain : undefined}),
      );
    }
    return [step];
  }

  /** A layer, then its batch normalization, then its ReLU, become one integer op with one quantizer. */
  private placeIntegerOp(step: Step, kind: 'kernel' | 'mixing'): Step[] {
    const {settings, copies} = this;
    const chain = [step];
    const inputs = step.inputs.map(value => this.onGrid(value));
    const innerBits = overridden(settings, 'activationBits', step) ?? settings.activationBits;
    let result =
      kind === 'kernel'
        ? applyQuantizedKernel(
            copies,
            step,
            inputs[0],
            overridden(settings, 'weightBits', step) ?? settings.weightBits,
            x => this.quantize(x, innerBits, x.sourceLayer.name),
          )
        : copies.applyClone(step, inputs)[0];
    const source = result.sourceLayer.name;
    const activation = kind === 'kernel' ? (step.layer.getConfig().activation as string) : 'linear';

    let value = step.outputs[0];
    const fuseNext = (fits: (next: Step) => unknown): Step | undefined => {
      const next = soleConsumer(value);
      if (activation !== 'linear' || !next || overridden(settings, 'skip', next) || !fits(next)) return undefined;
      chain.push(next);
      value = next.outputs[0];
      return next;
    };
    const normalization = kind === 'kernel' && fuseNext(normalizesChannels);
    if (normalization) [result] = copies.applyClone(normalization, [result]);
    const relu = fuseNext(reluLimitOf);
    const keepsSign =
      kind === 'mixing' &&
      step.layer.weights.length === 0 &&
      step.inputs.every(each => this.placed.get(each)!.nonNegative);
    const limit = relu ? reluLimitOf(relu) : keepsSign ? Infinity : reluLimit(activation);

    if (activation === 'linear' || limit) {
      const feedsFloat = !limit && !this.nearOutput.has(value) && !this.needGrid.has(value);
      const bits = feedsFloat
        ? (overridden(settings, 'activationBits', ...chain) ?? BITS_BEFORE_FLOAT)
        : this.bitsOf(value, ...chain);
      result = this.quantize(result, bits, source, limit);
      this.placed.set(value, {plain: result, onGrid: result, nonNegative: Boolean(limit)});
    } else {
      const logits = this.quantize(
        result,
        this.nearOutput.has(value) ? this.bitsOf(value, step) : BITS_BEFORE_FLOAT,
        source,
      );
      const name = copies.uniqueName(`${source}_${activation}`);
      this.placed.set(value, {
        plain: copies.applyNew(layers.activation({name, activation: activation as 'linear'}), logits),
      });
    }
    return chain;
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
    return this.copies.applyNew(
      new FakeQuant({name, bits, rangeMode, momentum, relu: Boolean(reluLimit), maxValue, source: {name: source}}),
      x,
    );
  }
}
