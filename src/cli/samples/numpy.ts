import {readFileSync, statSync} from 'node:fs';
import type {Tensor} from '@tensorflow/tfjs-core';
import {refuse} from '../../import/errors.js';
import {MOST_BYTES, parseNumpy} from '../../quantize/numpy.js';
import type {Input} from '../../quantize/samples.js';

export function readNumpy(path: string, inputs: Input[]): Tensor[] {
  const {size} = statSync(path);
  if (size > MOST_BYTES) refuse(`${path} has ${size} bytes, and the limit is ${MOST_BYTES}`);
  return parseNumpy(path, readFileSync(path), inputs);
}
