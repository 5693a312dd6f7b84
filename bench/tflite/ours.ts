import {dispose, type Tensor, tensor} from '@tensorflow/tfjs-core';
import {loadTFLiteModel} from 'tfjs-quant-ops/tflite';
import * as tfjs from '../models/runtimes/tfjs.js';
import type {Case, Loaded, Values} from './case.js';

export function start(): Promise<void> {
  return tfjs.start(1, {});
}

export async function load(bytes: Uint8Array, {inputs, outputs}: Case): Promise<Loaded> {
  // The interpreter keeps a fused LSTM's state.
  const model = await loadTFLiteModel(bytes, {keepState: true});
  const order = outputs.map(({key}) => model.outputNodes.indexOf(key));
  const {modelTopology} = (model as unknown as {artifacts: {modelTopology: {node: {op: string}[]}}}).artifacts;
  const hasBranches = modelTopology.node.some(({op}) => /If|While/.test(op));
  return {
    callOn(floats) {
      const values = floats.map((each, i) => (inputs[i].type === 'float32' ? each : Int32Array.from(each)));
      return async () => {
        const feeds = Object.fromEntries(inputs.map(({key, shape}, i) => [key, tensor(values[i], shape)]));
        const results = [hasBranches ? await model.executeAsync(feeds) : model.execute(feeds)].flat() as Tensor[];
        const read = order.map(i => results[i].dataSync() as Values);
        dispose([feeds, results]);
        return read;
      };
    },
  };
}
