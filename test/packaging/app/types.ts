import * as tf from '@tensorflow/tfjs';
import {QINT8, quantizeModel, registerGraphOps, spaceToDepth} from 'tfjs-quant-ops';
import {type Quantization} from 'tfjs-quant-ops/core';
import 'tfjs-quant-ops/wasm';

const x = tf.zeros<tf.Rank.R4>([1, 2, 2, 1]);
const quantization: Quantization = {...QINT8, scales: 0.1, zeroPoints: 0};

export const called: tf.Tensor4D = spaceToDepth(x, 2);
export const chained: tf.Tensor4D = x.spaceToDepth(2).uniformQuantize(quantization).add(1);
export const model: tf.LayersModel = quantizeModel(tf.sequential());
registerGraphOps(tf);

// @ts-expect-error -- not a data format
x.spaceToDepth(2, 'HWCN');
// @ts-expect-error -- a method's result keeps its rank
export const flat: tf.Tensor1D = x.fakeQuantWithMinMaxArgs();
