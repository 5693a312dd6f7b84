import {readFileSync, statSync} from 'node:fs';
import {refuse} from '../../errors.js';
import type {Input} from '../inputs.js';
import {MOST_BYTES, parseNumpy} from './numpy.js';
import type {SampleSource} from './sample_source.js';

export async function readNumpy(path: string, inputs: Input[]): Promise<SampleSource> {
  const {size} = statSync(path);
  if (size > MOST_BYTES) refuse(`${path} has ${size} bytes, and the limit is ${MOST_BYTES}`);
  return parseNumpy(path, readFileSync(path), inputs);
}
