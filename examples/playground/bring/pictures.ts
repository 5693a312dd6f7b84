// Samples from pictures, which the browser decodes.
import * as tf from '@tensorflow/tfjs';
import {namesOf} from './files.js';
import type {PixelRange, Port} from './messages.js';

const MOST_PICTURES = 1000;
const MOST_MEGAPIXELS = 50;

/** Where a model's image size is open. */
const OPEN_SIZE = 256;

/** Red, green and blue's shares of grey. */
const GREY = [0.299, 0.587, 0.114];

const CHANNEL_COUNTS = [1, 3, 4];

async function pixelsOf(file: File): Promise<ImageData> {
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error(`${file.name} is damaged, or is no picture that this browser reads.`);
  });
  try {
    const {width, height} = bitmap;
    if (width * height > MOST_MEGAPIXELS * 1e6)
      throw new Error(`${file.name} has ${width} by ${height} pixels, and the limit is ${MOST_MEGAPIXELS} million.`);
    const context = new OffscreenCanvas(width, height).getContext('2d', {willReadFrequently: true})!;
    context.drawImage(bitmap, 0, 0);
    return context.getImageData(0, 0, width, height);
  } finally {
    bitmap.close();
  }
}

function isChannelsFirst({shape = []}: Port): boolean {
  return !CHANNEL_COUNTS.includes(shape[3]);
}

function takesImages(input: Port): boolean {
  return input.shape?.length === 4 && CHANNEL_COUNTS.includes(input.shape[isChannelsFirst(input) ? 1 : 3]);
}

/** The whole picture, resized bilinearly. A fixed batch is filled with copies. */
function sampleOf({width, height, data}: ImageData, input: Port, [black, white]: PixelRange): tf.Tensor {
  const [batch, ...sizes] = input.shape!;
  const [rows, columns, channels] = isChannelsFirst(input) ? [sizes[1], sizes[2], sizes[0]] : sizes;
  const size = [rows, columns].map(side => (side > 0 ? side : OPEN_SIZE)) as [number, number];
  const whole = tf.tensor4d(Float32Array.from(data), [1, height, width, 4]);
  const resized = tf.image.resizeBilinear(whole, size, false, true);
  const colours = resized.slice(0, [-1, -1, -1, Math.max(channels, 3)]);
  const levels = channels === 1 ? colours.mul(GREY).sum(-1, true) : colours;
  const values = levels.mul(white.map((value, i) => (value - black[i]) / 255)).add(black);
  const copies = values.tile([Math.max(batch, 1), 1, 1, 1]);
  const laidOut = isChannelsFirst(input) ? copies.transpose([0, 3, 1, 2]) : copies;
  return input.dtype === 'float32' ? laidOut : laidOut.round().toInt();
}

/** Gives a function for each picture, so that they are decoded one at a time. */
export function readPictures(files: File[], inputs: Port[], range: PixelRange): (() => Promise<tf.Tensor[]>)[] {
  if (inputs.length !== 1 || !takesImages(inputs[0])) {
    const taken = inputs.map(({name, shape}) => `${name} [${shape ?? '?'}]`).join(', ');
    throw new Error(
      `The model takes ${taken}, and not one image, so it cannot use ${namesOf(files)}. Give a .npy or .npz.`,
    );
  }
  if (files.length > MOST_PICTURES)
    throw new Error(`There are ${files.length} pictures, and the limit is ${MOST_PICTURES}: ${namesOf(files)}.`);
  return files.map(file => async () => {
    const pixels = await pixelsOf(file);
    return [tf.tidy(() => sampleOf(pixels, inputs[0], range))];
  });
}
