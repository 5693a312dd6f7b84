import type {Shaped} from '../shared/kernel_spec.js';
import {typeOf} from '../gpu/shader.js';

/** The uniform that tfjs declares for an input. The prefix keeps clear of GLSL's own words. */
export function samplerOf(name: string): string {
  return `T${name}`;
}

/** A packed texel holds two rows by two columns of the last two axes. Texels follow in row-major order. */
export interface PackedLayout {
  rows: number;
  columns: number;
  texelRows: number;
  texelColumns: number;
}

export function packedLayout(shape: number[]): PackedLayout {
  const rows = shape[shape.length - 2] ?? 1;
  const columns = shape[shape.length - 1] ?? 1;
  return {rows, columns, texelRows: Math.ceil(rows / 2), texelColumns: Math.ceil(columns / 2)};
}

/** Zeroes the lanes of `vectors` that lie past an odd edge in texel number `texel`. Stock shaders may leave anything there. */
export function clearPadding(shape: number[], texel: string, ...vectors: string[]): string {
  const {rows, columns, texelRows, texelColumns} = packedLayout(shape);
  const clear = (lanes: string): string => `${vectors.map(vector => `${vector}.${lanes} = `).join('')}vec2(0);`;
  return `
    ${columns % 2 ? `if (${texel} % ${texelColumns} == ${texelColumns - 1}) ${clear('yw')}` : ''}
    ${rows % 2 ? `if ((${texel} / ${texelColumns}) % ${texelRows} == ${texelRows - 1}) ${clear('zw')}` : ''}`;
}

export const NAN_LANES =
  'bvec4 nanLanes(vec4 x) { return greaterThan(floatBitsToUint(x) & 0x7fffffffu, uvec4(0x7f800000u)); }';

function elementReader(name: string, tensor: Shaped, value: string): string {
  return `${typeOf(tensor)} ${name}At(int index) { return ${typeOf(tensor)}(${value}); }`;
}

/** GPUs divide integers slowly. A float quotient is off by at most one row, which is then put right. */
function texelReader(name: string): string {
  return `
    vec4 ${name}Texel(int texel) {
      int width = textureSize(${samplerOf(name)}, 0).x;
      int row = int(float(texel) / float(width));
      int column = texel - row * width;
      int error = int(column >= width) - int(column < 0);
      return texelFetch(${samplerOf(name)}, ivec2(column - error * width, row + error), 0);
    }`;
}

/** tfjs's own sampler, for a tensor passed as a vector: it also serves uniforms and WebGL 1. */
export function stockReader(name: string, tensor: Shaped): string {
  return elementReader(name, tensor, `get${samplerOf(name)}(index)`);
}

/** An unpacked texture is row-major whatever the tensor's shape. A slice shares it, at an offset. */
export function unpackedReader(name: string, tensor: Shaped): string {
  return texelReader(name) + elementReader(name, tensor, `${name}Texel(index + offset${samplerOf(name)}).r`);
}

export function packedReader(name: string, tensor: Shaped): string {
  const {rows, columns, texelRows, texelColumns} = packedLayout(tensor.shape);
  const lookUp = `
    float ${name}Lane(int index) {
      int line = index / ${columns};
      int column = index - line * ${columns};
      int row = line % ${rows};
      return ${name}Texel(((line / ${rows}) * ${texelRows} + (row >> 1)) * ${texelColumns} + (column >> 1))[(row & 1) * 2 + (column & 1)];
    }`;
  return texelReader(name) + lookUp + elementReader(name, tensor, `${name}Lane(index)`);
}
