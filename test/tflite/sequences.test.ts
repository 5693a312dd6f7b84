// The .tflite forms of the models in test/fixtures/sequences, against TensorFlow's answers for their float sources.
import {expect, test} from '@jest/globals';
import {loadTFLiteModel} from '../../src/entries/tflite.js';
import cases from '../fixtures/tflite_sequences.json';
import {onWasm, stepsOf} from '../quantize/helpers.js';
import {expectOneProgram, runsOf, worstError} from '../support/sequences.js';

onWasm();

const SCANS = {stacked: 3, static: 3, bidirectional: 5, given_states: 1, text_lstm: 1};

test.each(cases)('$name runs in the form $form', async ({name, form, file}) => {
  const model = await loadTFLiteModel(Buffer.from(file, 'base64'));
  const runs = runsOf(name).slice(0, form.startsWith('fixed') ? 1 : undefined);
  const method = /until_small|nested/.test(name) ? 'executeAsync' : 'execute';
  expect(await worstError(model, runs, method)).toBeLessThan(form.endsWith('dynamic') ? 0.02 : 1e-5);
  expect(stepsOf(model).filter(op => op === 'scan').length).toBe(SCANS[name] ?? 0);
  if (name === 'wide_encoder') expectOneProgram(model);
});
