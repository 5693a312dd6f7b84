import {loadAndCompile, Tensor} from '@litertjs/core';
import * as litert from '../models/runtimes/litert.js';
import type {Case, Loaded, Values} from './case.js';

export function start(): Promise<void> {
  return litert.start(1);
}

function inOwnType(values: Float32Array, type: string): Values {
  if (type === 'float32') return values;
  if (type === 'int32') return Int32Array.from(values);
  return Uint8Array.from(values, value => (type === 'int8' ? value + 128 : value));
}

export async function load(bytes: Uint8Array, {inputs}: Case): Promise<Loaded> {
  const model = await loadAndCompile(bytes, {accelerator: 'wasm', cpuOptions: {numThreads: 1}});
  // A signature has an order of its own.
  const order = model.getInputDetails().map(({name}, i) => {
    const named = inputs.findIndex(({key}) => key === name);
    return named < 0 ? i : named;
  });
  return {
    callOn(floats) {
      const values = floats.map((each, i) => inOwnType(each, inputs[i].type));
      return async () => {
        const feeds = order.map(i => new Tensor(values[i] as Float32Array<ArrayBuffer>, inputs[i].shape));
        const results = await model.run(feeds);
        const read = results.map(result => result.toTypedArray());
        for (const each of [...feeds, ...results]) each.delete();
        return read;
      };
    },
  };
}
