import * as tf from '@tensorflow/tfjs';
import {existsSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import {gunzipSync} from 'node:zlib';

export interface Part {
  images: tf.Tensor;
  targets: tf.Tensor;
}

/** `part` is `train` or `t10k`. */
export function loadFashionMnist(part: string, shape: number[], directory = '/usr/share/datasets/fashion-mnist'): Part {
  const readIdx = (name: string, headerBytes: number): Uint8Array => {
    const path = join(directory, name);
    if (!existsSync(path))
      throw new Error(`${path} is missing. Install Debian's dataset-fashion-mnist, or pass the data's directory`);
    return gunzipSync(readFileSync(path)).subarray(headerBytes);
  };
  const labels = readIdx(`${part}-labels-idx1-ubyte.gz`, 8);
  const pixels = Float32Array.from(readIdx(`${part}-images-idx3-ubyte.gz`, 16), value => value / 255);
  return {
    images: tf.tensor(pixels, [labels.length, ...shape]),
    targets: tf.oneHot(tf.tensor1d(Int32Array.from(labels), 'int32'), 10).toFloat(),
  };
}
