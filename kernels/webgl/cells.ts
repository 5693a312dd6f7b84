// Cells are the texels of a packed texture whose width is a power of two, so that finding one takes no division.
import type {Shaped} from '../shared/kernel_spec.js';
import {samplerOf} from './samplers.js';

/** A cell's index passes through a float on the way to its row. */
export const MOST_CELLS = 2 ** 24;

export function textureOfCells(count: number): [height: number, width: number] {
  const width = 2 ** Math.ceil(Math.log2(count) / 2);
  return [Math.ceil(count / width), width];
}

/** The shape for which tfjs makes that texture. */
export function matrixOfCells(count: number): number[] {
  return textureOfCells(count).map(size => 2 * size);
}

/** Defines `<name>Cell(index)`, and adds the two uniforms that it needs to `sizes`. */
export function cellReader(name: string, {shape, dtype}: Shaped, sizes: number[]): string {
  const [, width] = textureOfCells(shape[0]);
  const inverseBits = (127 - Math.log2(width)) << 23;
  const at = sizes.push(width - 1, inverseBits) - 2;
  const type = dtype === 'int32' ? 'ivec4' : 'vec4';
  const place = `ivec2(index & sizes[${at}], int(float(index) * intBitsToFloat(sizes[${at + 1}])))`;
  return `${type} ${name}Cell(int index) { return ${type}(texelFetch(${samplerOf(name)}, ${place}, 0)); }`;
}

/** The main function of a shader that makes `count` cells. Texels past the last repeat it. */
export function cellWriter(count: number, sizes: number[]): string {
  const at = sizes.push(...textureOfCells(count), count - 1) - 3;
  return `void main() {
    ivec2 place = ivec2(resultUV * vec2(sizes[${at + 1}], sizes[${at}]));
    setOutput(stored(computeCell(min(place.y * sizes[${at + 1}] + place.x, sizes[${at + 2}]))));
  }`;
}
