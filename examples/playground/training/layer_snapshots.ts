import type * as tf from '@tensorflow/tfjs';
import {quantizationReport} from 'tfjs-quant-ops';

export interface LayerSnapshot {
  name: string;
  /** The weights' grid is the integers from -topLevel to topLevel. */
  topLevel: number;
  /** Each float weight in steps of its own channel's grid, so that one histogram serves all channels. */
  levels: Float32Array;
  weightRange: [number, number];
  activationRange: [number, number];
}

/** The state of each quantized layer of a model that has been calibrated. */
export async function snapshotLayers(quantized: tf.LayersModel): Promise<LayerSnapshot[]> {
  const snapshots: LayerSnapshot[] = [];
  for (const {name, weights, activations} of await quantizationReport(quantized)) {
    if (!weights?.range || !activations?.range) continue;
    const {bits, channelLimits} = weights;
    const topLevel = 2 ** (bits - 1) - 1;
    const kernel = await quantized.getLayer(name).getWeights()[0].data<'float32'>();
    const levels = kernel.map((weight, i) => (weight * topLevel) / channelLimits[i % channelLimits.length]);
    snapshots.push({name, topLevel, levels, weightRange: weights.range, activationRange: activations.range});
  }
  return snapshots;
}
