// What a .tflite file says of its inputs and outputs. A model that was converted from one keeps it.
import type {GraphModel} from '@tensorflow/tfjs';
import type {TFLiteNormalization, TFLiteQuantization} from 'tfjs-quant-ops/tflite';
import type {Output} from './answers.js';
import type {HostValues} from './execute.js';
import type {PixelRange} from './messages.js';

interface Metadata {
  quantization?: Partial<Record<'inputs' | 'outputs', Record<string, TFLiteQuantization>>>;
  labels?: Record<string, string[]>;
  normalization?: Record<string, TFLiteNormalization>;
}

const BYTE_RANGES: Record<string, PixelRange> = {uint8: [[0], [255]], int8: [[-128], [127]]};

function metadataOf(model: GraphModel): Metadata {
  return (model.metadata ?? {}) as Metadata;
}

export function pixelRangeOf(model: GraphModel, input: string): PixelRange | undefined {
  const {quantization, normalization} = metadataOf(model);
  const type = quantization?.inputs?.[input]?.type;
  if (type) return BYTE_RANGES[type];
  const {mean, std} = normalization?.[input] ?? {};
  if (!mean?.length || !std?.length) return undefined;
  const channels = Array.from({length: Math.max(mean.length, std.length)}, (_, i) => i);
  const valuesAt = (level: number): number[] =>
    channels.map(i => (level - mean[i % mean.length]) / std[i % std.length]);
  return [valuesAt(0), valuesAt(255)];
}

export function outputsOf(model: GraphModel, results: HostValues[]): Output[] {
  const {quantization, labels} = metadataOf(model);
  return results.map(({shape, values}, i) => {
    const name = model.outputNodes[i];
    const {scale = 1, zeroPoint = 0} = quantization?.outputs?.[name] ?? {};
    return {shape, values: Float32Array.from(values, value => (value - zeroPoint) * scale), labels: labels?.[name]};
  });
}
