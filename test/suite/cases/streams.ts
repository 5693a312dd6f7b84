// Models that keep state, against the interpreter's answers to some calls in a row.
import * as tf from '@tensorflow/tfjs';
import {decodeBase64} from '../../../kernels/shared/base64.js';
import {loadTFLiteModel, resetState} from '../../../src/entries/tflite.js';
import streams from '../../fixtures/tflite_streams.json';
import {assert} from '../assert.js';
import {executeAsync} from '../backends.js';
import type {Case, Context} from '../case.js';
import {tensorOf, valuesOf} from '../tensors.js';
import {largestDifference} from './wide_programs.js';

/** Values are near 1. In int8, a step of rounding stays in the state, and so adds to those of later calls. */
function toleranceOf(name: string, {quantization}) {
  return quantization ? 2 : name.includes('int8') ? 0.08 : 1e-3;
}

async function checkCalls(t: Context, model: tf.GraphModel, {name, calls}) {
  for (const execute of [x => model.execute(x), x => executeAsync(model, x)]) {
    for (const [turn, {input, outputs}] of calls.entries()) {
      const results = t.own([await execute(t.own(tensorOf(input)))].flat());
      for (const [i, output] of outputs.entries()) {
        const difference = largestDifference([...(await results[i].data())], [...valuesOf(output)]);
        assert(difference <= toleranceOf(name, output), `call ${turn} is off by ${difference}`);
      }
    }
    resetState(model);
  }
  // The case fails if disposing the model leaves this call's state behind.
  t.own(model.execute(t.own(tensorOf(calls[0].input))));
}

const streamCases = streams.map((stream): Case => ({
  name: `${stream.name} goes on from call to call, until it is reset`,
  async run(t) {
    const model = await loadTFLiteModel(decodeBase64(stream.file), {keepState: stream.name.includes('LSTM')});
    await checkCalls(t, model, stream).finally(() => model.dispose());
  },
}));

const frozenCase: Case = {
  name: 'the frozen state_v1 opens and goes on from call to call',
  async run(t) {
    const url = `${t.fixtures}saved_formats/state_v1/`;
    const stream = await (await fetch(`${url}expected.json`)).json();
    const model = await tf.loadGraphModel(`${url}model.json`);
    await checkCalls(t, model, stream).finally(() => model.dispose());
  },
};

export const stateCases = [frozenCase, ...streamCases].map((each): Case => ({
  ...each,
  appliesTo: ({flags}) => !flags.WEBGL_FORCE_F16_TEXTURES,
}));
