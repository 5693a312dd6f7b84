import {tidy} from '@tensorflow/tfjs-core';
import {layers, type LayersModel, model as functionalModel, type SymbolicTensor} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {isQuantizedKernel} from '../layers/quantized_kernels.js';
import {hasQuantizedMatrices} from '../layers/quantized_weights.js';
import {warnOfUnexportable} from './exportable.js';
import {checkKerasDifferences} from './keras_differences.js';
import {LayerCopies} from './layer_copies.js';
import {layerGraph, quantizersOf} from '../layers/layer_graph.js';
import {type QuantizeModelOptions, settingsOf} from './options.js';
import {QuantizerPlacer} from './place_quantizers.js';

/** Losses and targets find one output of several by name, so each ends in a layer with the source's name. */
function nameOutputs(outputs: SymbolicTensor[], names: string[]): SymbolicTensor[] {
  return outputs.map(
    (output, i) => layers.activation({activation: 'linear', name: names[i]}).apply(output) as SymbolicTensor,
  );
}

/**
 * Copies a model with fake quantization on its weights and activations. Compile and `fit` the copy,
 * or `calibrate` it, and then pass it to `toInt8Model`. The source model is untouched.
 *
 * ```js
 * const quantized = quantizeModel(model, {weightBits: 4});
 * ```
 */
export function quantizeModel(model: LayersModel, options: QuantizeModelOptions = {}): LayersModel {
  const graph = layerGraph('quantizeModel', model);
  const settings = settingsOf(options, graph);
  if (graph.steps.some(({layer}) => isQuantizedKernel(layer) || hasQuantizedMatrices(layer)))
    fail('quantizeModel', 'model is already quantized');
  checkKerasDifferences(graph.steps, options.followKeras);

  const copies = new LayerCopies('quantizeModel', model.weights);
  const outputNames =
    graph.outputs.length > 1 ? model.outputs.map(({sourceLayer}) => copies.uniqueName(sourceLayer.name)) : [];
  let quantized: LayersModel | undefined;
  try {
    tidy(() => {
      const {inputs, outputs} = new QuantizerPlacer(graph, settings, copies).rebuild();
      quantized = functionalModel({
        name: `${model.name}_quantized`,
        inputs,
        outputs: outputs.length > 1 ? nameOutputs(outputs, outputNames) : outputs,
      });
    });
  } catch (error) {
    copies.disposeAll();
    throw error;
  }
  warnOfUnexportable(quantized!);
  return quantized!;
}

/** Stops training and `calibrate` from moving a model's activation ranges, or with `false` lets them again. */
export function freezeRanges(model: LayersModel, frozen = true): void {
  for (const quantizer of quantizersOf('freezeRanges', layerGraph('freezeRanges', model))) quantizer.frozen = frozen;
}
