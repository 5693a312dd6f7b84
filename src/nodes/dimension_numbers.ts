import {fail} from '../../kernels/shared/checks.js';
import type {DimensionNumbers} from '../../kernels/shared/convolution.js';

// The fields of TensorFlow's UniformQuantizedConvolutionDimensionNumbersAttr, from number 1.
// Browser entry points depend on tfjs alone, so this one message is read without a protobuf library.
const FIELDS = [
  'inputBatchDimension',
  'inputFeatureDimension',
  'inputSpatialDimensions',
  'kernelInputFeatureDimension',
  'kernelOutputFeatureDimension',
  'kernelSpatialDimensions',
  'outputBatchDimension',
  'outputFeatureDimension',
  'outputSpatialDimensions',
] as const;

const VARINT = 0;
const PACKED = 2;

/** TensorFlow's default: lhs and the output are [batch, feature, ...spatial], rhs is [out, in, ...spatial]. */
function channelsFirst(rank: number): number[][] {
  const spatial = Array.from({length: Math.max(rank - 2, 0)}, (_, axis) => axis + 2);
  return [[0], [1], spatial, [1], [0], spatial, [0], [1], spatial];
}

/** Every tag, length and axis in a valid message is below 128, and so takes one byte. */
export function parseDimensionNumbers(op: string, bytes: number[], rank: number): DimensionNumbers {
  let fields: number[][] = FIELDS.map(() => []);
  for (let at = 0; at < bytes.length;) {
    const tag = bytes[at++];
    const count = (tag & 7) === PACKED ? bytes[at++] : (tag & 7) === VARINT ? 1 : NaN;
    const field = fields[(tag >> 3) - 1];
    if (!field || !(at + count <= bytes.length)) fail(op, `dimension_numbers is not a valid message at byte ${at - 1}`);
    field.push(...bytes.slice(at, (at += count)));
  }
  if (fields[FIELDS.indexOf('inputSpatialDimensions')].length === 0) fields = channelsFirst(rank);
  const entries = FIELDS.map((name, index) => [
    name,
    name.endsWith('Dimensions') ? fields[index] : (fields[index].pop() ?? 0),
  ]);
  return Object.fromEntries(entries) as DimensionNumbers;
}

/** The message for tfjs's layout: [batch, ...spatial, in], [...spatial, in, out] and [batch, ...spatial, out]. */
export function channelsLastBytes(rank: number): number[] {
  const spatialFrom = (first: number): number[] => Array.from({length: rank - 2}, (_, axis) => first + axis);
  const image = [0, rank - 1, spatialFrom(1)];
  return [...image, rank - 2, rank - 1, spatialFrom(0), ...image].flatMap((value, index) =>
    Array.isArray(value) ? [((index + 1) << 3) | PACKED, value.length, ...value] : [((index + 1) << 3) | VARINT, value],
  );
}
