// Runs the docs' examples in a browser, with the models and data that they speak of.
import * as tf from '@tensorflow/tfjs';
import {setWasmPaths} from '@tensorflow/tfjs-backend-wasm';
import * as tflite from '../../src/entries/tflite.js';
import * as wasm from '../../src/entries/wasm.js';
import '../../src/entries/webgpu.js';
import * as root from '../../src/entries/root.js';
import {runExample} from './run_example.js';

const {layers} = tf;
const MODULES = {
  '@tensorflow/tfjs': tf,
  'tfjs-quant-ops': root,
  'tfjs-quant-ops/tflite': tflite,
  'tfjs-quant-ops/wasm': wasm,
};

setWasmPaths('wasm/');

async function addPictures() {
  for (let seed = 0; seed < 8; seed++) {
    const canvas = document.createElement('canvas');
    await tf.browser.toPixels(tf.randomUniform([8, 8, 3], 0, 1, 'float32', seed), canvas);
    const picture = Object.assign(new Image(), {src: canvas.toDataURL()});
    document.documentElement.append(picture);
    await picture.decode();
  }
}

async function givenOn(page: string) {
  // The README's examples stand alone.
  if (page === 'README.md') return {};
  const convolution = name => layers.conv2d({name, inputShape: [8, 8, 3], filters: 3, kernelSize: 3, padding: 'same'});
  const head = layers.dense({name: 'head', units: 10, activation: 'softmax'});
  const model = tf.sequential({layers: [convolution('stem'), layers.flatten(), head]});
  const images = tf.randomUniform([8, 8, 8, 3]);
  const quantized = root.quantizeModel(model);
  await root.calibrate(quantized, images);
  const int8 = await root.quantizeGraphModel(await tf.loadGraphModel('model/model.json'), {data: images});
  const base = tf.sequential({layers: [convolution('top')]});
  const labels = tf.oneHot(tf.range(0, 8, 1, 'int32'), 10).toFloat();
  const common = {...root, ...tflite, tf, model, quantized, int8, base, images, labels};
  if (page === 'docs/tflite.md') {
    const imported = await tflite.loadTFLiteModel('model.tflite');
    return {...common, model: imported, image: tf.ones(imported.inputs[0].shape.map(Math.abs))};
  }
  if (page !== 'docs/environments.md') return common;
  await tf.setBackend('webgpu');
  return {...common, model: int8, x: tf.zeros([1, 8, 8, 3]), canvas: document.createElement('canvas'), otherTf: tf};
}

export async function run(page: string, code: string) {
  await tf.setBackend('cpu');
  if (document.images.length === 0) await addPictures();
  await runExample(code, MODULES, await givenOn(page));
}
