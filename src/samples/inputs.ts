import type {GraphModel} from '@tensorflow/tfjs-converter';
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import type {Feeds, Plain} from './plain.js';

export interface Input {
  /** The signature's name for it, and its node's. */
  key: string;
  name: string;
  /** tfjs gives a scalar's shape to an input whose rank is open. */
  shape?: number[];
  dtype?: string;
}

type SignatureInputs = Record<string, {resourceId?: unknown} | undefined>;

/** Those that a caller gives. The model fills in its own lookup tables. */
export function inputsOf({inputs, inputNodes, modelSignature}: GraphModel): Input[] {
  const declared = (modelSignature as {inputs?: SignatureInputs} | undefined)?.inputs ?? {};
  return inputs
    .map(({name, shape, dtype}, i) => ({key: inputNodes[i], name, shape: shape ?? undefined, dtype}))
    .filter(({key}) => declared[key]?.resourceId === undefined);
}

/** Whether a tensor of this shape is samples stacked along an axis that the input does not have. */
export function isStacked({shape}: Input, given: number[]): boolean {
  return shape !== undefined && shape.length > 0 && given.length === shape.length + 1;
}

export function fitsInput({shape}: Input, given: number[]): boolean {
  if (!shape?.length) return true;
  return shape.length === given.length && shape.every((size, axis) => size < 0 || size === given[axis]);
}

/** A size that the strides of ordinary nets divide, and then those that a short table of positions may allow. */
export const TRIAL_SIZES = [128, 32, 8];

/** A model whose one input is a list of any length may take a sound. This is about a second of one. */
const TRIAL_LENGTH = 16384;

function zerosFor({shape = [], dtype = 'float32'}: Input, firstSize: number, openSize: number): Plain {
  const sizes = shape.map((size, axis) => {
    if (size >= 0) return size;
    return axis === 0 ? firstSize : openSize;
  });
  if (dtype === 'string')
    return {shape: sizes, dtype, values: new Float32Array(), texts: new Array(sizeOf(sizes)).fill('')};
  const values = dtype === 'float32' ? new Float32Array(sizeOf(sizes)) : new Int32Array(sizeOf(sizes));
  return {shape: sizes, dtype: dtype as Plain['dtype'], values};
}

/** Zeros, to find the shapes inside a model that came with no data. */
export function trialSample(inputs: Input[], openSize = TRIAL_SIZES[0]): Feeds {
  const isList = inputs.length === 1 && inputs[0].shape?.length === 1 && inputs[0].dtype === 'float32';
  return Object.fromEntries(inputs.map(input => [input.name, zerosFor(input, isList ? TRIAL_LENGTH : 1, openSize)]));
}
