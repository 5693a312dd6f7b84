// A product's weights, less their zero points, in cells whose lanes are four features.
// They are ordered [tap row, quad of inputs, tap column, pair of inputs, quad of features]. A float holds the two
// weights of a pair, as `first + PAIR * second`, if they have at most 12 bits, and else each has its own.
// Depthwise weights are [tap row, tap column, quad], one to a float.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import {bitsOf} from '../../program/narrow_weights.js';
import type {Contraction} from '../../shared/contraction.js';
import {ofChannel} from '../../shared/quantization.js';
import type {Gpu, Shader} from '../shader.js';
import {quadsOf} from './layout.js';
import {CellShader} from './cell_shader.js';

export const PAIR = 4096;

/** The floats that one feature's weights take for a quad of inputs. */
export function floatsPerQuad(weights: Int8Array | Int16Array): number {
  return weights instanceof Int16Array && bitsOf(weights) > 12 ? 4 : 2;
}

export function isDepthwise({channels, features, groups}: Contraction): boolean {
  return groups > 1 && groups === channels && groups === features;
}

/** How many quads of inputs a quad of features reads. Where it spans groups, weights between groups are 0. */
export function spanOf({channels, features, groups}: Contraction): number {
  const groupChannels = channels / groups;
  const groupFeatures = features / groups;
  let span = 0;
  for (let first = 0; first < features; first += 4) {
    const start = Math.floor(first / groupFeatures) * groupChannels;
    const end = (Math.floor(Math.min(first + 3, features - 1) / groupFeatures) + 1) * groupChannels;
    span = Math.max(span, quadsOf(end) - (start >> 2));
  }
  return span;
}

/** The first of those quads, as an expression of `quad`. */
export function firstQuadOf(shader: CellShader, geometry: Contraction): string {
  const {channels, features, groups} = geometry;
  if (groups === 1) return '0';
  if (isDepthwise(geometry)) return 'quad';
  const start = `((quad * 4) / ${shader.int(features / groups)}) * ${shader.int(channels / groups)}`;
  return `min((${start}) / 4, ${shader.int(quadsOf(channels) - spanOf(geometry))})`;
}

export function weightCellsOf(geometry: Contraction, perQuad = 2): number {
  const {rows, columns, features} = geometry;
  return Math.max(
    1,
    rows.taps * columns.taps * quadsOf(features) * (isDepthwise(geometry) ? 1 : perQuad * spanOf(geometry)),
  );
}

export function packWeights(
  weights: Int8Array | Int16Array,
  zeroPoints: Int32Array,
  geometry: Contraction,
): Float32Array {
  const {rows, columns, channels, features, groups} = geometry;
  const groupChannels = channels / groups;
  const groupFeatures = features / groups;
  const span = spanOf(geometry);
  const lanes = 4 * quadsOf(features);
  const depthwise = isDepthwise(geometry);
  const zeros = Int32Array.from({length: features}, (_, feature) => ofChannel(zeroPoints, feature));
  // Each feature's first input, counted from the first that its quad reads.
  const leads = zeros.map((_, feature) => {
    const startOf = (each: number): number => Math.floor(each / groupFeatures) * groupChannels;
    return startOf(feature) - 4 * Math.min(startOf(feature & ~3) >> 2, quadsOf(channels) - span);
  });
  const perQuad = floatsPerQuad(weights);
  const packed = new Float32Array(4 * weightCellsOf(geometry, perQuad));
  for (let tap = 0, from = 0; tap < rows.taps * columns.taps; tap++) {
    const tapRow = Math.floor(tap / columns.taps);
    const tapColumn = tap % columns.taps;
    for (let channel = 0; channel < groupChannels; channel++) {
      for (let feature = 0; feature < features; feature++) {
        const weight = weights[from++] - zeros[feature];
        const input = leads[feature] + channel;
        const row =
          ((tapRow * span + (input >> 2)) * columns.taps + tapColumn) * perQuad + (((input & 3) * perQuad) >> 2);
        if (depthwise) packed[tap * lanes + feature] = weight;
        else packed[row * lanes + feature] += perQuad === 2 && input & 1 ? weight * PAIR : weight;
      }
    }
  }
  return packed;
}

/** The same for weights that only the GPU may hold. `code` defines `rhsZeroPoint(feature)`, which must be a byte. */
export function packWeightsOnGpu(gpu: Gpu, inputs: Shader['inputs'], code: string, geometry: Contraction): TensorInfo {
  const {rows, columns, channels, features, groups} = geometry;
  const shader = new CellShader(gpu, inputs);
  const groupChannels = channels / groups;
  const span = spanOf(geometry);
  shader.define(`${code}
    float weightAt(int tap, int channel, int feature) {
      int own = channel - (feature / ${features / groups}) * ${groupChannels};
      if (own < 0 || own >= ${groupChannels}) { return 0.0; }
      return float(rhsAt((tap * ${groupChannels} + own) * ${features} + feature) - rhsZeroPoint(feature));
    }`);
  const pair = `
    int quad = feature / 4;
    int tap = (row / ${2 * columns.taps * span}) * ${columns.taps} + (row / 2) % ${columns.taps};
    int channel = (${firstQuadOf(shader, geometry)} + (row / ${2 * columns.taps}) % ${span}) * 4 + (row & 1) * 2;
    return weightAt(tap, channel, feature) + ${PAIR}.0 * weightAt(tap, channel + 1, feature);`;
  const body = `
    int row = index / ${features};
    int feature = index % ${features};
    ${isDepthwise(geometry) ? 'return weightAt(row, feature, feature);' : pair}`;
  const count = rows.taps * columns.taps * (isDepthwise(geometry) ? 1 : 2 * span);
  return shader.runElements([count, features], body, 1).tensor;
}
