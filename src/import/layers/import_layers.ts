import type {LayersModel, LayerVariable, SymbolicTensor} from '@tensorflow/tfjs-layers';
import {LAYER_NODE} from '../../graph/layer_node.js';
import {isFakeQuant} from '../../layers/fake_quant.js';
import {knownClassOf} from '../../layers/known_classes.js';
import {isQuantizedKernel, type QuantizedKernelLayer} from '../../layers/quantized_kernels.js';
import type {Model} from '../../model/artifacts.js';
import {Graph} from '../../model/graph.js';
import {FLOAT, jsonOfSizes, type Ref, refOf} from '../../model/node.js';
import {fakeQuantize, gridOfRange} from '../../model/quantization.js';
import {innerConfig, weightsOf} from '../../qat/layer_copies.js';
import type {LayerGraph, Step, Value} from '../../qat/layer_graph.js';
import {addKernel, addProduct} from './kernel_layers.js';
import {translateLayer} from './translate_layer.js';

const DTYPES: Record<string, string> = {float32: 'DT_FLOAT', int32: 'DT_INT32', bool: 'DT_BOOL', string: 'DT_STRING'};

/** Stands in for a range that has seen no data, where only the graph's form is wanted. */
const ANY_RANGE: [number, number] = [-1, 1];

function sizesOf({shape}: SymbolicTensor): number[] {
  return shape.map(size => size ?? -1);
}

class Importer {
  readonly graph = new Graph();
  readonly signature = {inputs: new Map<string, object>(), outputs: new Map<string, object>()};
  private readonly floats = new Map<Value, Ref>();
  /** The model's inputs in their own dtypes. */
  private readonly given = new Map<Value, Ref>();
  /** A shared layer's weights are stored once. */
  private readonly constants = new Map<LayerVariable | string, Ref>();

  addInput(value: Value): void {
    const {graph} = this;
    const {dtype, shape, sourceLayer} = value.symbol;
    graph.origin = sourceLayer.name;
    const name = graph.add('Placeholder', [], {dtype: {type: DTYPES[dtype]}, shape: {shape: jsonOfSizes(shape)}});
    this.signature.inputs.set(graph.origin, {name: `${name}:0`, dtype: DTYPES[dtype], tensorShape: jsonOfSizes(shape)});
    this.given.set(value, name);
    this.floats.set(value, dtype === 'float32' ? name : graph.add('Cast', [name], {DstT: FLOAT}));
  }

  addOutput(key: string, value: Value): void {
    const {graph} = this;
    const {outputs} = this.signature;
    graph.origin = key;
    const name = graph.add('Identity', [this.floats.get(value)!]);
    graph.outputs.add(name);
    const entry = {name: `${name}:0`, dtype: DTYPES.float32, tensorShape: jsonOfSizes(value.symbol.shape)};
    outputs.set(outputs.has(key) ? `${key}_${outputs.size}` : key, entry);
  }

  async addStep(step: Step): Promise<void> {
    const {graph} = this;
    const {layer, inputs, outputs} = step;
    const x = this.floats.get(inputs[0])!;
    graph.origin = layer.name;
    let results: Ref[];
    if (isFakeQuant(layer)) {
      const range = layer.hasRange ? await layer.readRange() : ANY_RANGE;
      results = [fakeQuantize(graph, x, gridOfRange(range, layer.bits))];
    } else if (isQuantizedKernel(layer)) {
      results = [await this.kernelLayer(layer, x, sizesOf(inputs[0].symbol))];
    } else {
      results = await this.floatLayer(step);
    }
    outputs.forEach((value, i) => {
      this.floats.set(value, results[i]);
      graph.shapes.set(results[i], sizesOf(value.symbol));
    });
  }

  private async constant(weight: LayerVariable): Promise<Ref> {
    if (!this.constants.has(weight))
      this.constants.set(weight, this.graph.floats(await weight.read().data(), weight.shape as number[]));
    return this.constants.get(weight)!;
  }

  private async kernelLayer(layer: QuantizedKernelLayer, x: Ref, shape: number[]): Promise<Ref> {
    const {graph, constants} = this;
    const key = `${layer.id} ${shape.length === 2}`;
    if (!constants.has(key)) constants.set(key, await addKernel(graph, layer, shape.length));
    const sums = addProduct(graph, layer, x, shape, constants.get(key)!);
    return layer.bias ? graph.add('BiasAdd', [sums, await this.constant(layer.bias)]) : sums;
  }

  /** A layer that TensorFlow's ops do not spell goes into the graph whole. */
  private async floatLayer({layer, inputs, outputs}: Step): Promise<Ref[]> {
    const {graph} = this;
    const weights: Ref[] = [];
    for (const weight of weightsOf(layer)) weights.push(await this.constant(weight));
    const inputShapes = inputs.map(({symbol}) => symbol.shape);
    const description = {className: layer.getClassName(), config: innerConfig(layer), inputShapes};
    const floats = inputs.map(value => this.floats.get(value)!);
    const translated = knownClassOf(layer) && translateLayer(graph, description, floats, weights);
    if (translated) return [translated];

    const operands = inputs.map((value, i) => this.given.get(value) ?? floats[i]);
    const attributes = {layer: encodeURIComponent(JSON.stringify(description))};
    const node = graph.add(LAYER_NODE, [...operands, ...weights], attributes);
    // A layers model casts whatever a layer gives to float.
    const givesFloats = knownClassOf(layer) && inputs.every(({symbol}) => symbol.dtype === 'float32');
    return outputs.map((_, i) => (givesFloats ? refOf(node, i) : graph.add('Cast', [refOf(node, i)], {DstT: FLOAT})));
  }
}

/** A quantized layers model as a float graph with fake quantization. Each node's origin is its layer's name. */
export async function importLayers(model: LayersModel, {inputs, steps, outputs}: LayerGraph): Promise<Model> {
  const importer = new Importer();
  for (const value of inputs) importer.addInput(value);
  for (const step of steps) await importer.addStep(step);
  outputs.forEach((value, i) => importer.addOutput(model.outputNames[i], value));
  const {graph, signature} = importer;
  graph.origin = '';
  graph.prune();
  const description = {
    format: 'graph-model',
    generatedBy: 'tfjs-quant-ops',
    modelTopology: {versions: {producer: 1, minConsumer: 0}},
    signature: {inputs: Object.fromEntries(signature.inputs), outputs: Object.fromEntries(signature.outputs)},
  };
  return {graph, description};
}
