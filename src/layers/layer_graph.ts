import type {LayersModel, SymbolicTensor} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import type {Layer} from './base.js';
import {type FakeQuant, isFakeQuant} from './fake_quant.js';
import {hasQuantizedMatrices} from './quantized_weights.js';

/** A tensor that flows between layers. */
export interface Value {
  symbol: SymbolicTensor;
  /** Absent for an input of the model. */
  producer?: Step;
  consumers: Step[];
  isOutput: boolean;
}

/** One use of a layer. A shared layer has several. */
export interface Step {
  layer: Layer;
  /** The nested models around it, outermost first. */
  parents: LayersModel[];
  inputs: Value[];
  outputs: Value[];
}

/** A model with its nested models opened up. Each step comes after those that it reads. */
export interface LayerGraph {
  inputs: Value[];
  outputs: Value[];
  steps: Step[];
}

function isModel(layer: unknown): layer is LayersModel {
  const {layers, inputs, outputs} = (layer ?? {}) as Partial<LayersModel>;
  return Array.isArray(layers) && Array.isArray(inputs) && Array.isArray(outputs);
}

function valueOf(symbol: SymbolicTensor, producer?: Step): Value {
  return {symbol, producer, consumers: [], isOutput: false};
}

/** Adds the steps of `model` on `inputs`, and gives its outputs. It loops, since models can be very deep. */
function inline(model: LayersModel, inputs: Value[], parents: LayersModel[], steps: Step[]): Value[] {
  const known = new Map(model.inputs.map((symbol, i) => [symbol, inputs[i]]));
  for (const pending = [...model.outputs].reverse(); pending.length > 0;) {
    const symbol = pending[pending.length - 1];
    const layer = symbol.sourceLayer;
    const {inputTensors, outputTensors} = layer.inboundNodes[symbol.nodeIndex];
    const missing = known.has(symbol) ? undefined : inputTensors.find(input => !known.has(input));
    if (missing) {
      pending.push(missing);
      continue;
    }
    pending.pop();
    if (known.has(symbol)) continue;
    const step: Step = {layer, parents, inputs: inputTensors.map(input => known.get(input)!), outputs: []};
    if (isModel(layer)) {
      step.outputs = inline(layer, step.inputs, [...parents, layer], steps);
    } else {
      step.outputs = outputTensors.map(output => valueOf(output, step));
      for (const input of step.inputs) input.consumers.push(step);
      steps.push(step);
    }
    outputTensors.forEach((output, i) => known.set(output, step.outputs[i]));
  }
  return model.outputs.map(symbol => known.get(symbol)!);
}

export function layerGraph(op: string, model: LayersModel): LayerGraph {
  if (!isModel(model)) fail(op, 'model must be a LayersModel, from tf.sequential, tf.model or tf.loadLayersModel');
  if (model.outputs.length === 0) fail(op, 'model must have at least one layer');
  const inputs = model.inputs.map(symbol => valueOf(symbol));
  const steps: Step[] = [];
  const outputs = inline(model, inputs, [], steps);
  for (const output of outputs) output.isOutput = true;
  return {inputs, outputs, steps};
}

/** The one step that reads a value, if nothing else needs the value. */
export function soleConsumer({consumers, isOutput}: Value): Step | undefined {
  return consumers.length === 1 && !isOutput ? consumers[0] : undefined;
}

export function quantizersOf(op: string, {steps}: LayerGraph): FakeQuant[] {
  const quantizers = [...new Set(steps.map(({layer}) => layer))].filter(isFakeQuant);
  if (quantizers.length === 0 && !steps.some(({layer}) => hasQuantizedMatrices(layer)))
    fail(op, 'model has no quantized layer. Pass the model that quantizeModel() returned');
  return quantizers;
}
