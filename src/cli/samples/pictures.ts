// Samples from a folder of PNG and JPEG files.
import {readdirSync, readFileSync, statSync} from 'node:fs';
import {join} from 'node:path';
import type {Tensor} from '@tensorflow/tfjs-core';
import {decode as decodeJpeg} from 'jpeg-js';
import {PNG} from 'pngjs';
import {show} from '../../../kernels/shared/checks.js';
import {printable, refuse} from '../../import/errors.js';
import {pictureFormOf, pictureSample, type Pixels} from '../../quantize/pictures.js';
import type {Input} from '../../quantize/samples.js';

const MOST_PICTURES = 10_000;
const MOST_PIXELS = 50e6;
const MOST_BYTES = 2 ** 28;

/** The content decides the format, since files are often misnamed. */
export function readPicture(path: string): Pixels {
  const {size} = statSync(path);
  if (size > MOST_BYTES) refuse(`${printable(path)} has ${size} bytes, and the limit is ${MOST_BYTES}`);
  const bytes = readFileSync(path);
  try {
    if (bytes.toString('latin1', 1, 4) !== 'PNG')
      return decodeJpeg(bytes, {useTArray: true, maxResolutionInMP: MOST_PIXELS / 1e6, maxMemoryUsageInMB: 2048});
    if (bytes.readUInt32BE(16) * bytes.readUInt32BE(20) > MOST_PIXELS)
      throw new Error(`it has over ${MOST_PIXELS} pixels`);
    return PNG.sync.read(bytes);
  } catch (error) {
    return refuse(`${printable(path)} cannot be read as PNG or JPEG: ${printable((error as Error).message)}`);
  }
}

export interface Pictures {
  count: number;
  /** Each sample is disposed when the next is asked for. */
  open(): Iterable<Tensor>;
  warnings: string[];
}

export function readPictures(folder: string, inputs: Input[], range?: [number, number]): Pictures {
  const form = inputs.length === 1 && pictureFormOf(inputs[0]);
  if (!form) {
    const taken = inputs.map(({key, shape}) => `${printable(key)} ${show(shape)}`).join(', ');
    refuse(
      `${folder} is a folder of pictures, which needs a model whose one input is an image. This one takes ${taken}`,
    );
  }
  if (!range)
    refuse(`pictures need --input-range, the values that black and white become: such as 0,1 or -1,1 or 0,255`);
  const paths = readdirSync(folder)
    .filter(name => !name.startsWith('.'))
    .sort()
    .map(name => join(folder, name));
  const isPicture = (path: string): boolean =>
    /\.(png|jpe?g)$/i.test(path) && Boolean(statSync(path, {throwIfNoEntry: false})?.isFile());
  const [pictures, strays] = [paths.filter(isPicture), paths.filter(path => !isPicture(path))];
  if (pictures.length === 0) refuse(`${folder} has no PNG or JPEG file`);
  if (pictures.length > MOST_PICTURES)
    refuse(`${folder} has ${pictures.length} pictures, and the limit is ${MOST_PICTURES}. A few hundred are enough`);
  function* samples(): Generator<Tensor> {
    for (const path of pictures) {
      const sample = pictureSample(readPicture(path), form as Exclude<typeof form, false | undefined>, range!);
      try {
        yield sample;
      } finally {
        sample.dispose();
      }
    }
  }
  const more = strays.length > 5 ? ` and ${strays.length - 5} more` : '';
  const warnings =
    strays.length > 0
      ? [`passed over what is no PNG or JPEG file: ${printable(strays.slice(0, 5).join(', '))}${more}`]
      : [];
  return {count: pictures.length, open: samples, warnings};
}
