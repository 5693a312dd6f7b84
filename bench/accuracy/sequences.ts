// What quantizing costs a vision transformer and an LSTM that Keras has trained on Fashion-MNIST.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import {execFileSync} from 'node:child_process';
import {existsSync} from 'node:fs';
import {join} from 'node:path';
import {quantizeGraphModel} from 'tfjs-quant-ops';
import {fileSystem} from 'tfjs-quant-ops/node';
import {markdownLine} from '../measure.js';
import {CACHE} from '../models/cache.js';
import {loadFashionMnist} from './data.js';

const FOLDER = join(CACHE, 'accuracy');
const NETS = ['vision_transformer', 'lstm'];

if (!NETS.every(net => existsSync(join(FOLDER, net))))
  execFileSync(process.env.PYTHON ?? 'python3', ['bench/accuracy/sequences.py', FOLDER], {stdio: 'ignore'});

tf.enableProdMode();
await tf.setBackend('wasm');
const data = loadFashionMnist('train', [28, 28]).images.slice(0, 128);
const test = loadFashionMnist('t10k', [28, 28]);

function accuracyOf(model: tf.GraphModel): string {
  const hits = tf.tidy(() => {
    const answers = test.images.split(100).map(images => (model.predict(images) as tf.Tensor).argMax(1));
    return tf.concat(answers).equal(test.targets.argMax(1)).toFloat().mean().dataSync()[0];
  });
  return (100 * hits).toFixed(2);
}

const header = ['net', 'float', 'int8, with no data', 'int8, with 128 samples'];
console.log([header, header.map(() => '---')].map(markdownLine).join('\n'));
for (const net of NETS) {
  const converted = join(FOLDER, `${net}_converted`);
  execFileSync(process.execPath, ['dist/esm/src/cli/main.js', 'convert', join(FOLDER, net), converted, '--force']);
  const floats = await tf.loadGraphModel(fileSystem(converted));
  const models = [floats, await quantizeGraphModel(floats), await quantizeGraphModel(floats, {data})];
  console.log(markdownLine([net, ...models.map(accuracyOf)]));
}
