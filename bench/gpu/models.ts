// Whole int8 models beside their fused float sources, on the active GPU backend.
import * as tf from '@tensorflow/tfjs';
import {milliseconds, quantile, timeInTurns} from '../turns.js';
import {compiledShaders, countTraffic} from './traffic.js';

/** A model as the server lists it. */
export interface ServedModel {
  name: string;
  folder: string;
  inputShape: number[];
  hasFloatSteps: boolean;
}

export type Form = 'ours' | 'fused';

const HOST_FLAG = 'QUANT_OPS_PROGRAMS_ON_HOST';

/** A model with float steps is held to its float source, within this share. Others have the host's bits. */
const INT8_ERROR = 0.04;

function forwardToHost(isOn: boolean): void {
  for (const flag of ['WEBGL_CPU_FORWARD', 'WEBGPU_CPU_FORWARD']) tf.env().set(flag, isOn);
}

async function load(served: ServedModel, form: Form): Promise<[tf.GraphModel, () => Promise<number[]>]> {
  const {folder, inputShape, hasFloatSteps} = served;
  // As by default: such float models compute their shapes on the host, and a scan runs there.
  forwardToHost(hasFloatSteps);
  const samples = await (await fetch(`${folder}samples.bin`)).arrayBuffer();
  const image = new Float32Array(samples, 0, tf.util.sizeFromShape(inputShape));
  const model = await tf.loadGraphModel(`${folder}${form}/model.json`);
  const predict = async (): Promise<number[]> => {
    const result = tf.tidy(() => model.predict(tf.tensor(image, inputShape)) as tf.Tensor);
    return [...(await result.data().finally(() => result.dispose()))];
  };
  return [model, predict];
}

/** Cold only in a browser that has not compiled these shaders before. */
export async function firstPrediction(served: ServedModel, form: Form): Promise<{ms: number; shaders: number}> {
  const [model, predict] = await load(served, form);
  const start = performance.now();
  await predict();
  const ms = performance.now() - start;
  model.dispose();
  return {ms, shaders: compiledShaders()};
}

export const MODEL_HEADER = [
  'model',
  'int8, ms',
  'float, ms',
  'our speed (quartiles)',
  'int8 on the host, ms',
  'shader runs: int8, float',
  'MB moved: int8, float',
];

export async function measureModel(served: ServedModel): Promise<string[]> {
  const [int8, ours] = await load(served, 'ours');
  const [float, theirs] = await load(served, 'fused');
  const onHost = (): Promise<number[]> => {
    tf.env().set(HOST_FLAG, true);
    return ours().finally(() => tf.env().set(HOST_FLAG, false));
  };
  // Stock nodes between its programs would have the host read from the GPU, which loses SwiftShader's device.
  const runs = served.hasFloatSteps ? [ours, theirs] : [ours, theirs, onHost];
  const native = await ours();
  const expected = await runs[runs.length - 1]();
  const allowed = served.hasFloatSteps ? INT8_ERROR * Math.hypot(...expected) : 0;
  if (!(Math.hypot(...native.map((value, i) => value - expected[i])) <= allowed))
    throw new Error(`${served.name} gives a wrong result`);
  const times = await timeInTurns(runs.map(run => ({name: run.name, run})));
  const ratios = times[1].map((time, round) => time / times[0][round]);
  const [low, median, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share).toFixed(2));
  const traffic = [await countTraffic(ours), await countTraffic(theirs)];
  for (const model of [int8, float]) model.dispose();
  forwardToHost(false);
  return [
    `${tf.getBackend()}: ${served.name}`,
    milliseconds(times[0]),
    milliseconds(times[1]),
    `${median}x (${low}-${high})`,
    times[2] ? milliseconds(times[2]) : '',
    traffic.map(({runs}) => runs).join(', '),
    traffic.map(({bytes}) => (bytes / 1e6).toFixed(1)).join(', '),
  ];
}
