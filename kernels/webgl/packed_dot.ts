import {webgl_util} from '@tensorflow/tfjs-backend-webgl';
import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Product} from '../gpu/shader.js';
import {byteRange} from '../shared/contraction.js';
import type {PackedGpu} from './packed_gpu.js';
import {packedLayout, samplerOf} from './samplers.js';

// Fetching texels is most of the cost, so each operand is first squeezed along the depth: a float
// holds three unsigned bytes, one from each of three texels.

/** This many squeezed texels give products that sum to less than 2^24, so floats add them exactly. */
const EXACT_STEPS = 128;

/** Likewise for the totals, which are never split. */
const LARGEST_DEPTH = 2 ** 17;

export function suitsPackedDot({plan, floatSums}: Product): boolean {
  return plan.op.includes('Dot') && !floatSums && plan.channels > 0 && plan.channels <= LARGEST_DEPTH;
}

/** Squeezes lhs along its rows, or rhs down its columns, into `steps` texels. */
function squeeze(gpu: PackedGpu, x: TensorInfo, role: 'lhs' | 'rhs', lowest: number, steps: number): TensorInfo {
  const {rows, columns, texelColumns} = packedLayout(x.shape);
  const isLhs = role === 'lhs';
  const depth = isLhs ? columns : rows;
  const code = `
    vec4 bytesAt(int line, int pair) {
      bvec4 inside = lessThan(2 * pair + ivec4(${isLhs ? '0, 1, 0, 1' : '0, 0, 1, 1'}), ivec4(${depth}));
      return selectLanes(vec4(0), xTexel(${isLhs ? `line * ${texelColumns} + pair` : `pair * ${texelColumns} + line`}) + ${-lowest}.0, inside);
    }
    vec4 computeTexel(int texel) {
      int line = ${isLhs ? `texel / ${steps}` : `texel % ${texelColumns}`};
      int at = ${isLhs ? `texel % ${steps}` : `texel / ${texelColumns}`};
      return bytesAt(line, 3 * at) + 256.0 * bytesAt(line, 3 * at + 1) + 65536.0 * bytesAt(line, 3 * at + 2);
    }`;
  const shape = isLhs ? [rows, 2 * steps] : [2 * steps, columns];
  return gpu.runPacked({inputs: {x}, output: {shape, dtype: 'float32'}, code});
}

/** Fetches a texel of a matrix, with no division if its texture has the matrix's own rows. */
function fetch(name: string, {shape}: TensorInfo, row: string, column: string): string {
  const {texelColumns} = packedLayout(shape);
  const [, width] = webgl_util.getTextureShapeFromLogicalShape(shape, true);
  if (Math.ceil(width / 2) === texelColumns) return `texelFetch(${samplerOf(name)}, ivec2(${column}, ${row}), 0)`;
  return `${name}Texel(${row} * ${texelColumns} + ${column})`;
}

/** Adds up the bytes of a squeezed operand: one texel for each pair of rows of lhs, or of columns of rhs. */
function totals(gpu: PackedGpu, x: TensorInfo, role: 'lhs' | 'rhs', steps: number): TensorInfo {
  const code = `
    vec4 computeTexel(int texel) {
      vec4 total = vec4(0);
      for (int k = 0; k < ${steps}; k++) {
        ivec4 bytes = ivec4(${role === 'lhs' ? fetch('x', x, 'texel', 'k') : fetch('x', x, 'k', 'texel')});
        total += vec4(bytes & 0xff) + vec4(bytes & 0xff00) * ${2 ** -8} + vec4(bytes & 0xff0000) * ${2 ** -16};
      }
      return total;
    }`;
  const shape = role === 'lhs' ? [x.shape[0], 2] : [2, x.shape[1]];
  return gpu.runPacked({inputs: {x}, output: {shape, dtype: 'float32'}, code});
}

/** A dot in 2x2 tiles. Zero points are applied once at the end, through the totals. */
export function packedDot(gpu: PackedGpu, {plan, inputs, output, lhsRange, code}: Product): TensorInfo {
  const depth = plan.channels;
  const steps = Math.ceil(depth / 6);
  const lhsLowest = lhsRange.minVal;
  const rhsLowest = byteRange(plan.rhsRange).minVal;
  const lhs = squeeze(gpu, inputs.lhs, 'lhs', lhsLowest, steps);
  const rhs = squeeze(gpu, inputs.rhs, 'rhs', rhsLowest, steps);
  const {texelColumns} = packedLayout(output.shape);
  // In the sums each byte stays where it is, and is scaled down afterwards: shifts can be slow.
  const tile = `
    vec4 tile(ivec4 lhsBytes, ivec4 rhsBytes) {
      vec4 a = vec4(lhsBytes);
      vec4 b = vec4(rhsBytes);
      return a.xxzz * b.xyxy + a.yyww * b.zwzw;
    }
    vec4 computeTexel(int texel) {
      int rowPair = texel / ${texelColumns};
      int columnPair = texel - rowPair * ${texelColumns};
      ivec4 products = ivec4(0);
      for (int first = 0; first < ${steps}; first += ${EXACT_STEPS}) {
        vec4 low = vec4(0), middle = vec4(0), high = vec4(0);
        for (int k = first; k < min(first + ${EXACT_STEPS}, ${steps}); k++) {
          ivec4 a = ivec4(${fetch('lhs', lhs, 'rowPair', 'k')});
          ivec4 b = ivec4(${fetch('rhs', rhs, 'k', 'columnPair')});
          low += tile(a & 0xff, b & 0xff);
          middle += tile(a & 0xff00, b & 0xff00);
          high += tile(a & 0xff0000, b & 0xff0000);
        }
        products += ivec4(low) + ivec4(middle * ${2 ** -16}) + ivec4(high * ${2 ** -32});
      }
      ivec4 a = ivec4(rowTotalsTexel(rowPair));
      ivec4 b = ivec4(columnTotalsTexel(columnPair));
      ivec4 lhsTotals = a.xxzz + a.yyww;
      ivec4 rhsTotals = b.xyxy + b.zwzw;
      vec4 result = vec4(0);
      for (int lane = 0; lane < 4; lane++) {
        int row = min(rowPair * 2 + (lane >> 1), ${plan.batch - 1});
        int feature = min(columnPair * 2 + (lane & 1), ${plan.features - 1});
        int lhsZero = lhsZeroPoint(row) + ${-lhsLowest};
        int rhsZero = rhsZeroPoint(feature) + ${-rhsLowest};
        int sum = products[lane] - rhsZero * lhsTotals[lane] - lhsZero * (rhsTotals[lane] - ${depth} * rhsZero);
        result[lane] = stored(finish(sum, row, feature));
      }
      return result;
    }`;
  const rowTotals = totals(gpu, lhs, 'lhs', steps);
  const columnTotals = totals(gpu, rhs, 'rhs', steps);
  return gpu.runPacked({inputs: {...inputs, lhs, rhs, rowTotals, columnTotals}, output, code: code + tile});
}
