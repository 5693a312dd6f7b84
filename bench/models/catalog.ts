import * as tf from '@tensorflow/tfjs';
import {mobileNetV1, mobileNetV2, mobileNetV3, resNet18, uNet} from './nets.js';
import {images, seedWeights} from './seeding.js';

export interface Row {
  /** Names it on the command line, and its folder in the cache. */
  id: string;
  name: string;
  inputShape: number[];
}

export interface BenchModel extends Row {
  net(image: tf.SymbolicTensor): tf.SymbolicTensor;
  size: number;
  batch: number;
}

export const MODELS: BenchModel[] = [
  {id: 'v1', name: 'MobileNet v1 0.25, 96x96', net: mobileNetV1, size: 96, batch: 1},
  {id: 'v2', name: 'MobileNetV2, 224x224', net: mobileNetV2, size: 224, batch: 1},
  {id: 'resnet', name: 'ResNet-18, 112x112', net: resNet18, size: 112, batch: 1},
  {id: 'v3', name: 'MobileNetV3-Small, 224x224', net: mobileNetV3, size: 224, batch: 1},
  {id: 'unet', name: 'U-Net, 96x96', net: uNet, size: 96, batch: 1},
  {id: 'batch', name: 'MobileNet v1 0.25, 96x96, batch of 16', net: mobileNetV1, size: 96, batch: 16},
].map(model => ({...model, inputShape: [model.batch, model.size, model.size, 3]}));

/** The images that set a model's statistics and every runtime's ranges. They fill at least two batches. */
export function samplesOf({batch, size}: BenchModel): tf.Tensor4D {
  return images(Math.max(4, 2 * batch), size);
}

/** The float layers model, with the same weights each time. It runs once, on the current backend. */
export function buildModel(model: BenchModel): tf.LayersModel {
  const image = tf.input({shape: [model.size, model.size, 3]});
  const built = tf.model({inputs: image, outputs: model.net(image)});
  const samples = samplesOf(model);
  seedWeights(built, samples);
  samples.dispose();
  return built;
}
