import {type GraphModel, loadGraphModelSync} from '@tensorflow/tfjs-converter';
import type {LayersModel} from '@tensorflow/tfjs-layers';
import {isFakeQuant} from '../../layers/fake_quant.js';
import {isQuantizedKernel} from '../../layers/quantized_kernels.js';
import {layerGraph, quantizersOf, soleConsumer, type Step, type Value} from '../layer_graph.js';
import {classify} from '../layer_kinds.js';
import {checkExportable} from './exportable.js';
import {rearrangementOf, writeFloat} from './float_layers.js';
import {GraphWriter} from './graph_writer.js';
import {Activation, type Grid, gridOf, quantizedNode} from './grid.js';
import {KernelWriter} from './kernels.js';
import {writeMerge} from './merges.js';

const OP = 'toInt8Model';

/** An integer op cannot be written before the quantizer that follows it has given the grid of its output. */
type Deferred = (output: Grid) => string | Promise<string>;

class Exporter {
  readonly graph = new GraphWriter();
  readonly activations = new Map<Value, Activation>();
  private readonly deferred = new Map<Value, Deferred>();
  private readonly folded = new Set<Step>();
  private readonly kernels = new KernelWriter(this.graph);

  async write(step: Step): Promise<void> {
    if (this.folded.has(step)) return;
    const {graph, activations} = this;
    const {layer} = step;
    const [output] = step.outputs;
    const inputs = step.inputs.map(value => activations.get(value)!);
    const next = soleConsumer(output);
    const scope = (graph.scope = layer.name);

    if (isFakeQuant(layer)) {
      const grid = gridOf(graph, await layer.readRange(), layer.bits);
      const levels =
        (await this.deferred.get(step.inputs[0])?.(grid)) ??
        quantizedNode(graph, 'UniformQuantize', [inputs[0].floats()], {'': grid});
      activations.set(output, new Activation(graph, {levels}, grid));
      return;
    }
    if (isQuantizedKernel(layer)) {
      const normalization = next && !isFakeQuant(next.layer) ? next : undefined;
      if (normalization) this.folded.add(normalization);
      this.deferred.set(normalization?.outputs[0] ?? output, grid => {
        graph.scope = scope;
        return this.kernels.write(layer, normalization?.layer, inputs[0], output.symbol.rank, grid);
      });
      return;
    }
    const merge = next && isFakeQuant(next.layer) && writeMerge(graph, step, inputs);
    if (merge) return void this.deferred.set(output, merge);

    const grid = classify(step).kind === 'moving' ? inputs[0].grid : undefined;
    const rearrange = rearrangementOf(step);
    if (rearrange) {
      const {levels} = inputs[0].nodes;
      activations.set(
        output,
        new Activation(
          graph,
          levels ? {levels: rearrange(graph, levels)} : {floats: rearrange(graph, inputs[0].floats())},
          grid,
        ),
      );
      return;
    }
    const results = await writeFloat(graph, step, inputs);
    results.forEach((floats, i) => activations.set(step.outputs[i], new Activation(graph, {floats}, grid)));
  }
}

/**
 * Exports a trained or calibrated model from `quantizeModel` as a graph model of integer ops, which
 * takes and returns floats. Its `save()` writes one byte a weight, for plain `tf.loadGraphModel`.
 *
 * ```js
 * const int8 = await toInt8Model(quantized);
 * await int8.save('downloads://model');
 * ```
 */
export async function toInt8Model(model: LayersModel): Promise<GraphModel> {
  const layers = layerGraph(OP, model);
  for (const quantizer of quantizersOf(OP, layers)) quantizer.checkHasRange(OP);
  for (const step of layers.steps) checkExportable(step, model);

  const exporter = new Exporter();
  const {graph, activations} = exporter;
  for (const value of layers.inputs) {
    graph.scope = value.symbol.sourceLayer.name;
    const given = graph.input(graph.scope, value.symbol);
    const floats = value.symbol.dtype === 'float32' ? given : graph.node('Cast', [given], {DstT: {type: 'DT_FLOAT'}});
    activations.set(value, new Activation(graph, {floats, given}));
  }
  for (const step of layers.steps) await exporter.write(step);
  layers.outputs.forEach((value, i) => {
    graph.scope = model.outputNames[i];
    graph.output(graph.scope, value.symbol, activations.get(value)!.floats());
  });
  return loadGraphModelSync(graph.artifacts()) as GraphModel;
}
