import type {LayersModel, LayerVariable, SymbolicTensor} from '@tensorflow/tfjs-layers';
import {LAYER_NODE, MASK_NODE, MASKED_LAYER_NODE} from '../../nodes/layer_node.js';
import type {Layer} from '../../layers/base.js';
import {isFakeQuant} from '../../layers/fake_quant.js';
import {knownClassOf} from '../../layers/known_classes.js';
import {isQuantizedKernel, type QuantizedKernelLayer} from '../../layers/quantized_kernels.js';
import {hasQuantizedMatrices, isMatrix, stockClassOf} from '../../layers/quantized_weights.js';
import type {Model} from '../../model/artifacts.js';
import {Graph} from '../../model/graph.js';
import {FLOAT, jsonOfSizes, type Ref, refOf} from '../../model/node.js';
import {fakeQuantize, gridOfRange} from '../../model/quantization.js';
import {innerConfig, weightsOf} from '../../layers/copying.js';
import type {LayerGraph, Step, Value} from '../../layers/layer_graph.js';
import {addDequantize, addKernel, levelsOfMatrix} from './stored_weights.js';
import {addMaskOf} from './element_layers.js';
import {type MaskPlan, planMasks} from './masks.js';
import {addProduct} from './product_layers.js';
import {addRecurrentLayer} from './recurrent_layers.js';
import {type LayerDescription, translateLayer} from './translate_layer.js';

const DTYPES: Record<string, string> = {float32: 'DT_FLOAT', int32: 'DT_INT32', bool: 'DT_BOOL', string: 'DT_STRING'};

/** Stands in for a range that has seen no data, where only the graph's form is wanted. */
const ANY_RANGE: [number, number] = [-1, 1];

function sizesOf({shape}: SymbolicTensor): number[] {
  return shape.map(size => size ?? -1);
}

/** The graph holds the weights already rounded, so the stock class stands for one that rounds them. */
function describe({layer, inputs}: Step): LayerDescription {
  const config = innerConfig(layer);
  if (hasQuantizedMatrices(layer)) delete config.weightBits;
  const inputShapes = inputs.map(({symbol}) => symbol.shape);
  return {className: stockClassOf(layer) ?? layer.getClassName(), config, inputShapes};
}

class Importer {
  readonly graph = new Graph();
  readonly signature = {inputs: new Map<string, object>(), outputs: new Map<string, object>()};
  private readonly floats = new Map<Value, Ref>();
  /** The model's inputs in their own dtypes. */
  private readonly given = new Map<Value, Ref>();
  /** A shared layer's weights are stored once. */
  private readonly constants = new Map<LayerVariable | string, Ref>();
  private readonly masks = new Map<Value, Ref>();

  constructor(private readonly maskPlan: MaskPlan) {}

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
    } else if (stockClassOf(layer) === 'Embedding') {
      results = [await this.embedding(step)];
    } else {
      results = await this.floatLayer(step);
    }
    outputs.forEach((value, i) => {
      this.floats.set(value, results[i]);
      graph.shapes.set(results[i], sizesOf(value.symbol));
    });
    const source = this.maskPlan.sources.get(step);
    const mask = source && (source === 'passed' ? this.masks.get(inputs[0]) : await this.computeMask(step));
    if (mask) for (const value of outputs) this.masks.set(value, mask);
  }

  private async computeMask(step: Step): Promise<Ref> {
    const {graph} = this;
    if (knownClassOf(step.layer).endsWith('Embedding'))
      return graph.add('NotEqual', [this.floats.get(step.inputs[0])!, graph.scalar(0)]);
    if (knownClassOf(step.layer) === 'Masking')
      return addMaskOf(graph, this.floats.get(step.inputs[0])!, step.layer.getConfig(), false);
    return this.addLayerNode(
      MASK_NODE,
      step,
      step.inputs.map(value => this.masks.get(value) ?? graph.scalar(0)),
    );
  }

  /** Rows are picked first, so only they become floats. */
  private async embedding({layer, inputs: [ids], outputs}: Step): Promise<Ref> {
    const {graph} = this;
    const table = graph.producer((await this.weightsOf(layer))[0])!;
    const indices =
      ids.symbol.dtype === 'int32' && this.given.has(ids)
        ? this.given.get(ids)!
        : graph.add('Cast', [this.floats.get(ids)!], {DstT: {type: DTYPES.int32}});
    const rows = graph.add('GatherV2', [table.inputs[0], indices, graph.ints([0], [])]);
    const attributes = {...table.attr, quantization_axis: outputs[0].symbol.rank - 1};
    return graph.add(table.op, [rows, ...table.inputs.slice(1)], attributes);
  }

  private async weightsOf(layer: Layer): Promise<Ref[]> {
    const {graph, constants} = this;
    const refs: Ref[] = [];
    for (const weight of weightsOf(layer)) {
      if (hasQuantizedMatrices(layer) && isMatrix(weight) && !constants.has(weight)) {
        const {levels, scales} = await levelsOfMatrix(() => weight.read(), layer.weightBits);
        constants.set(weight, addDequantize(graph, graph.int8s(levels, weight.shape as number[]), scales, 1));
      }
      refs.push(await this.constant(weight));
    }
    return refs;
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
    const className = layer.getClassName().replace('Quantized', '');
    const sums = addProduct({graph, className, config: layer.getConfig(), x, shape}, constants.get(key)!);
    return layer.bias ? graph.add('BiasAdd', [sums, await this.constant(layer.bias)]) : sums;
  }

  /** A layer that TensorFlow's ops do not spell goes into the graph whole. */
  private async floatLayer(step: Step): Promise<Ref[]> {
    const {graph} = this;
    const {layer, inputs, outputs} = step;
    const floats = inputs.map(value => this.floats.get(value)!);
    const translated =
      knownClassOf(layer) && translateLayer(graph, describe(step), floats, await this.weightsOf(layer));
    if (translated) return [translated];

    const masked = this.maskPlan.given.get(step);
    const scanned =
      hasQuantizedMatrices(layer) &&
      addRecurrentLayer(graph, describe(step), floats, await this.weightsOf(layer), masked && this.masks.get(masked));
    if (scanned) return scanned;

    const node = await (masked
      ? this.addLayerNode(MASKED_LAYER_NODE, step, [this.masks.get(masked)!])
      : this.addLayerNode(LAYER_NODE, step, []));
    // A layers model casts whatever a layer gives to float.
    const givesFloats = knownClassOf(layer) && inputs.every(({symbol}) => symbol.dtype === 'float32');
    return outputs.map((_, i) => (givesFloats ? refOf(node, i) : graph.add('Cast', [refOf(node, i)], {DstT: FLOAT})));
  }

  private async addLayerNode(op: string, step: Step, masks: Ref[]): Promise<Ref> {
    const operands = step.inputs.map(value => this.given.get(value) ?? this.floats.get(value)!);
    const attributes = {layer: encodeURIComponent(JSON.stringify(describe(step)))};
    return this.graph.add(op, [...operands, ...(await this.weightsOf(step.layer)), ...masks], attributes);
  }
}

/** A quantized layers model as a float graph with fake quantization. Each node's origin is its layer's name. */
export async function importLayers(model: LayersModel, layers: LayerGraph): Promise<Model> {
  const {inputs, outputs} = layers;
  const maskPlan = planMasks(layers);
  const importer = new Importer(maskPlan);
  for (const value of inputs) importer.addInput(value);
  for (const step of maskPlan.steps) await importer.addStep(step);
  outputs.forEach((value, i) => importer.addOutput(model.outputs[i].sourceLayer.name, value));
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
