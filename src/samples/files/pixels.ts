// Turns pictures into a model's samples.
import {type Tensor, tensor} from '@tensorflow/tfjs-core';
import type {Input} from '../inputs.js';

/** Four bytes for each pixel, as a canvas has them. */
export interface Pixels {
  width: number;
  height: number;
  data: ArrayLike<number>;
}

export interface PictureForm {
  shape: number[];
  isChannelsFirst: boolean;
  isFloat: boolean;
}

/** Where a model's image size is open. */
const OPEN_SIZE = 256;

/** Nothing unless the input takes an image of one, three or four channels. */
export function pictureFormOf({shape, dtype}: Input): PictureForm | undefined {
  const isChannelsFirst = shape?.length === 4 && ![1, 3, 4].includes(shape[3]);
  if (shape?.length !== 4 || ![1, 3, 4].includes(shape[isChannelsFirst ? 1 : 3])) return undefined;
  const sizes = shape.map((size, axis) => (size > 0 ? size : axis === 0 ? 1 : OPEN_SIZE));
  return {shape: sizes, isChannelsFirst, isFloat: dtype === 'float32'};
}

/** The whole picture, resized bilinearly. A fixed batch is filled with copies. */
export function pictureSample(
  {width, height, data}: Pixels,
  form: PictureForm,
  [black, white]: [number, number],
): Tensor {
  const {shape, isChannelsFirst, isFloat} = form;
  const [rows, columns, channels] = isChannelsFirst ? [shape[2], shape[3], shape[1]] : shape.slice(1);
  const at = (pixel: number, channel: number): number =>
    channels > 1
      ? data[4 * pixel + channel]
      : 0.299 * data[4 * pixel] + 0.587 * data[4 * pixel + 1] + 0.114 * data[4 * pixel + 2];
  const between = (place: number, from: number, to: number, value: (index: number) => number): number => {
    const position = Math.max(0, ((place + 0.5) * from) / to - 0.5);
    const first = Math.floor(position);
    return value(first) * (first + 1 - position) + value(Math.min(first + 1, from - 1)) * (position - first);
  };
  const size = rows * columns * channels;
  const values = new Float32Array(shape[0] * size);
  for (let i = 0; i < size; i++) {
    const [pixel, channel] = isChannelsFirst
      ? [i % (rows * columns), Math.floor(i / (rows * columns))]
      : [Math.floor(i / channels), i % channels];
    const level = between(Math.floor(pixel / columns), height, rows, row =>
      between(pixel % columns, width, columns, column => at(row * width + column, channel)),
    );
    values[i] = black + ((white - black) * level) / 255;
  }
  for (let copy = 1; copy < shape[0]; copy++) values.copyWithin(copy * size, 0, size);
  return isFloat ? tensor(values, shape) : tensor(Int32Array.from(values, Math.round), shape, 'int32');
}
