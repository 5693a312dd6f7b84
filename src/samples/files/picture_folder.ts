// Samples from a folder of pictures, and from the folders in it.
import {readdirSync, realpathSync, statSync} from 'node:fs';
import {join} from 'node:path';
import {show} from '../../../kernels/shared/checks.js';
import {printable, refuse} from '../../errors.js';
import type {Input} from '../inputs.js';
import {pictureFormOf, pictureSample} from './pixels.js';
import {oneAtATime, type SampleSource, someOf} from './sample_source.js';
import {hasPictureName, PICTURE_FORMATS, readPicture} from './picture_file.js';

const MOST_PICTURES = 10_000;
const DEEPEST = 8;

interface Listing {
  /** For each folder. */
  pictures: string[][];
  strays: string[];
}

/** `visited` has the real paths of folders, since links may lead back to one. */
function list(folder: string, found: Listing, visited = new Set<string>(), depth = 0): Listing {
  if (visited.has(realpathSync(folder))) return found;
  visited.add(realpathSync(folder));
  if (depth > DEEPEST) refuse(`${printable(folder)} is over ${DEEPEST} folders deep`);
  const own: string[] = [];
  found.pictures.push(own);
  for (const name of readdirSync(folder).sort()) {
    if (name.startsWith('.') || name === '__MACOSX') continue;
    const path = join(folder, name);
    const stats = statSync(path, {throwIfNoEntry: false});
    if (stats?.isDirectory()) list(path, found, visited, depth + 1);
    else if (stats?.isFile() && hasPictureName(name)) own.push(path);
    else found.strays.push(path);
  }
  return found;
}

/** One from each folder in turn, so that the samples which measure the error come from every class. */
function inTurns(folders: string[][]): string[] {
  const placed = folders.flatMap(paths => paths.map((path, place) => ({path, place})));
  return placed.sort((a, b) => a.place - b.place).map(({path}) => path);
}

export function readPictures(folder: string, inputs: Input[], range?: [number, number]): SampleSource {
  const form = inputs.length === 1 && pictureFormOf(inputs[0]);
  if (!form) {
    const taken = inputs.map(({key, shape}) => `${printable(key)} ${show(shape)}`).join(', ');
    refuse(
      `${folder} is a folder of pictures, which needs a model whose one input is an image. This one takes ${taken}`,
    );
  }
  if (!range)
    refuse(`pictures need --input-range, the values that black and white become: such as 0,1 or -1,1 or 0,255`);
  const {pictures, strays} = list(folder, {pictures: [], strays: []});
  const paths = inTurns(pictures);
  if (paths.length === 0) refuse(`${folder} has no ${PICTURE_FORMATS} file`);
  if (paths.length > MOST_PICTURES)
    refuse(`${folder} has ${paths.length} pictures, and the limit is ${MOST_PICTURES}. A few hundred are enough`);
  return {
    batches: oneAtATime(paths, async path => [pictureSample(await readPicture(path), form, range)]),
    count: paths.length,
    warnings: strays.length > 0 ? [`passed over what is no ${PICTURE_FORMATS} file: ${printable(someOf(strays))}`] : [],
  };
}
