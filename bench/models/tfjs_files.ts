// The files that tfjs makes. They are written on every run, so that they follow the library's export.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {mkdirSync, readdirSync, rmSync, statSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {calibrate, quantizeModel, toInt8Model} from 'tfjs-quant-ops';
import {fileSystem} from 'tfjs-quant-ops/node';
import {pathOf} from './cache.js';
import {type BenchModel, buildModel, type Row, samplesOf} from './catalog.js';
import {foldModel, type Step} from './fold.js';
import {fusedGraphModel} from './fused_graph.js';

export async function saveAfresh(graph: tf.GraphModel, folder: string): Promise<void> {
  rmSync(folder, {recursive: true, force: true});
  await graph.save(fileSystem(folder));
  graph.dispose();
}

/** What python/steps.py reads. */
function writeSteps(model: BenchModel, steps: Step[]): void {
  const weights = steps.flatMap(({kernel, bias}) => (kernel && bias ? [kernel.values, bias.values] : []));
  const described = steps.map(step => ({...step, kernel: step.kernel?.shape, bias: step.bias?.shape}));
  writeFileSync(pathOf(model, 'steps.json'), JSON.stringify({inputShape: model.inputShape, steps: described}));
  writeFileSync(pathOf(model, 'steps.bin'), Buffer.concat(weights.map(({buffer}) => new Uint8Array(buffer))));
}

/** Writes the samples, the float model's answers and our int8 model, and for the peers the folded float model. */
export async function writeTfjsFiles(model: BenchModel, withPeers: boolean): Promise<void> {
  if (!(await tf.setBackend('wasm'))) throw new Error('The wasm backend did not start');
  mkdirSync(pathOf(model), {recursive: true});
  tf.engine().startScope();
  const source = buildModel(model);
  const samples = samplesOf(model);
  writeFileSync(pathOf(model, 'samples.bin'), await samples.data());
  writeFileSync(pathOf(model, 'answers.bin'), await (source.predictOnBatch(samples) as tf.Tensor).data());

  const quantized = quantizeModel(source);
  await calibrate(quantized, samples, {batchSize: model.batch});
  await saveAfresh(await toInt8Model(quantized), pathOf(model, 'ours'));

  if (withPeers) {
    const steps = foldModel(source);
    writeSteps(model, steps);
    await saveAfresh(fusedGraphModel(steps), pathOf(model, 'fused'));
  }
  tf.engine().endScope();
  tf.disposeVariables();
}

/** The size of our saved model, with its weights. */
export function ourFileBytes(model: Row): number {
  const folder = pathOf(model, 'ours');
  return readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}
