import {afterEach, beforeAll, beforeEach, expect, jest} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {quantizationReport, quantizeGraphModel} from '../../src/entries/root.js';
import {cleanUpEachTest} from '../qat/helpers.js';

/** Runs each test on the wasm backend, and collects what it prints as warnings. */
export function onWasm() {
  const warnings: string[] = [];
  beforeAll(async () => expect(await tf.setBackend('wasm')).toBe(true));
  beforeEach(() => {
    warnings.length = 0;
    jest.spyOn(console, 'warn').mockImplementation(text => void warnings.push(text));
  });
  afterEach(() => void jest.restoreAllMocks());
  cleanUpEachTest();
  return warnings;
}

export async function quantized(source: tf.GraphModel, options?) {
  const model = await quantizeGraphModel(source, options);
  const report = await quantizationReport(model);
  return {model, report, rows: Object.fromEntries(report.layers.map(row => [row.name, row]))};
}

function nodesOf(model: tf.GraphModel, op: string) {
  return model.artifacts.modelTopology.node.filter(node => node.op === op);
}

export function stepsOf(model: tf.GraphModel): string[] {
  return nodesOf(model, 'QuantOpsProgram').flatMap(({attr}) => attr.program.json.steps.map(({op}) => op));
}
