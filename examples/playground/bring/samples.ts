import type {Input} from '../../../src/samples/inputs.js';
import {parseNumpy} from '../../../src/samples/numpy.js';
import {pictureFormOf, pictureSample, type Pixels} from '../../../src/samples/pictures.js';
import {oneAtATime, type SampleSource} from '../../../src/samples/sample_source.js';
import {bytesOf, checkSize, isPicture, namesOf} from './files.js';
import type {QuantizeSettings} from './messages.js';

const MOST_PICTURES = 1000;
const MOST_MEGAPIXELS = 50;

async function pixelsOf(file: File): Promise<Pixels> {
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

function fromPictures({samples: files, inputRange}: QuantizeSettings, inputs: Input[]): SampleSource {
  const form = inputs.length === 1 ? pictureFormOf(inputs[0]) : undefined;
  if (!form) {
    const taken = inputs.map(({key, shape}) => `${key} [${shape ?? '?'}]`).join(', ');
    throw new Error(
      `The model takes ${taken}, and not one image, so it cannot use ${namesOf(files)}. Give a .npy or .npz.`,
    );
  }
  if (files.length > MOST_PICTURES)
    throw new Error(`There are ${files.length} pictures, and the limit is ${MOST_PICTURES}: ${namesOf(files)}.`);
  const batches = oneAtATime(files, async file => [pictureSample(await pixelsOf(file), form, inputRange)]);
  return {batches, count: files.length, warnings: []};
}

export async function readSamples(settings: QuantizeSettings, inputs: Input[]): Promise<SampleSource | undefined> {
  const {samples: files} = settings;
  if (files.length === 0) return undefined;
  checkSize(files);
  if (files.every(isPicture)) return fromPictures(settings, inputs);
  if (files.length > 1) throw new Error(`Give pictures or one array file as samples, not ${namesOf(files)}.`);
  return parseNumpy(files[0].name, new Uint8Array(await bytesOf(files[0])), inputs);
}
