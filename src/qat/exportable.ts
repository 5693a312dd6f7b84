import {serialization} from '@tensorflow/tfjs-core';
import {input, type LayersModel} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {type MaskPlan, planMasks} from '../import/layers/masks.js';
import {describeClass, knownClassOf, withInnerLayers} from '../layers/known_classes.js';
import {isQuantizedKernel} from '../layers/quantized_kernels.js';
import {hasQuantizedMatrices} from '../layers/quantized_weights.js';
import {innerConfig} from '../layers/copying.js';
import {LayerCopies} from './layer_copies.js';
import {type LayerGraph, layerGraph, type Step} from '../layers/layer_graph.js';

const OP = 'toInt8Model';

/** A graph model rebuilds a custom layer from JSON, which holds less than a config can. */
function checkSurvivesJson(step: Step, model: LayersModel): void {
  const copies = new LayerCopies(OP, model.weights);
  const inputs = step.inputs.map(({symbol}) => input({batchShape: symbol.shape, dtype: symbol.dtype}));
  try {
    copies.applyClone(step, inputs, layer => JSON.parse(JSON.stringify(innerConfig(layer))));
  } finally {
    copies.disposeAll();
  }
}

/** Refuses a layer that would not do in a graph model what it does in a layers model. */
function checkStep(step: Step, model: LayersModel, {sources, given}: MaskPlan): void {
  const refuse = (problem: string): never => fail(OP, `layer '${step.layer.name}' ${problem}`);
  const {classNameMap} = serialization.SerializationMap.getMap();
  const parts = withInnerLayers(step.layer);
  if (parts.some(({stateful}) => stateful)) refuse('is stateful, and a graph model keeps no state');
  if ((sources.has(step) || given.has(step)) && step.parents.length > 0)
    refuse('meets a mask inside a nested model. Quantize the outer model as a whole, which flattens it');
  const custom = parts.filter(part => !knownClassOf(part));
  for (const part of custom) {
    if (classNameMap[part.getClassName()]?.[0] !== part.constructor)
      refuse(
        `has the class ${describeClass(part)}, which needs a className of its own and tf.serialization.registerClass`,
      );
  }
  if (custom.length > 0) checkSurvivesJson(step, model);
}

export function checkExportable(model: LayersModel, graph: LayerGraph): void {
  const masks = planMasks(graph);
  for (const step of graph.steps) checkStep(step, model, masks);
}

/** Says before any training what `toInt8Model` would refuse. The model can still be trained and saved. */
export function warnOfUnexportable(model: LayersModel): void {
  const problems = new Set<string>();
  const graph = layerGraph(OP, model);
  const masks = planMasks(graph);
  for (const step of graph.steps) {
    try {
      checkStep(step, model, masks);
    } catch (error) {
      problems.add((error as Error).message.replace(`${OP}: `, ''));
    }
  }
  if (problems.size > 0)
    console.warn(`quantizeModel: toInt8Model cannot export this model: ${[...problems].join('; ')}`);
}

/** Integers cannot stand for NaN or an infinity, in a kernel or in the batch normalization after it. */
export async function checkFinite({layer, inputs}: Step): Promise<void> {
  const before = inputs[0].producer?.layer;
  if (!isQuantizedKernel(layer) && !hasQuantizedMatrices(layer) && !(before && isQuantizedKernel(before))) return;
  for (const weight of layer.weights) {
    const values = (await weight.read().data()) as Float32Array;
    if (!values.every(Number.isFinite)) fail(OP, `layer '${layer.name}' has weights that are not finite`);
  }
}
