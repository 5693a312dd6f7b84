// A cell is four floats, which one fetch reads: four neighbouring channels, called a quad. Each float holds the
// levels of three neighbouring pixels as unsigned bytes. A wide cell holds one pixel, with values of any size.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import {sizeOf} from '../../shared/kernel_spec.js';

export const PIXELS = 3;

/** A value of shape [...lines, columns, channels], stored as [lines, cells along a line, quads]. */
export interface Cells {
  tensor: TensorInfo;
  shape: number[];
  /** Pixels in a cell: `PIXELS`, or 1 if it is wide. */
  width: number;
}

export interface Layout {
  columns: number;
  channels: number;
  quads: number;
  /** Cells along a line, for one quad. */
  across: number;
  /** Never 0, since no device binds an empty tensor. */
  count: number;
}

export function quadsOf(channels: number): number {
  return Math.ceil(channels / 4);
}

export function layoutOf({shape, width}: Omit<Cells, 'tensor'>): Layout {
  const [columns, channels] = [1, 1, ...shape].slice(-2);
  const quads = quadsOf(channels);
  const across = Math.ceil(columns / width);
  return {columns, channels, quads, across, count: Math.max(1, sizeOf(shape.slice(0, -2)) * across * quads)};
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({length: count}, (_, index) => make(index));
}

/** Lines of code, one for each index. */
export function unrolled(count: number, line: (index: number) => string): string {
  return times(count, line).join('\n');
}

/** A vector of an expression of each lane, which is given as its letter and its number. */
export function byLane(value: (lane: string, index: number) => string, type = 'vec4'): string {
  return `${type}(${[...'xyzw'].map(value).join(', ')})`;
}

/** One pixel's bytes of a cell, at a place that is known when the shader is written. */
export function bytesAt(cell: string, place: number): string {
  const above = (bytes: number): string => (bytes === 0 ? cell : `floor(${cell} * ${2 ** (-8 * bytes)})`);
  return place === PIXELS - 1 ? above(place) : `(${above(place)} - 256.0 * ${above(place + 1)})`;
}

/** The same at any place. */
export const BYTES_OF = `
vec4 bytesOf(vec4 cell, int place) {
  vec4 above = floor(cell * select(select(${2 ** -16}, ${2 ** -8}, place == 1), 1.0, place == 0));
  return above - 256.0 * floor(above * ${2 ** -8});
}`;

/** A float holds 24 bits, so an int32 is stored as two. `wholeOf` joins them. */
export function halvesOf(value: number): [high: number, low: number] {
  return [value >> 16, value & 0xffff];
}

export const WHOLE_OF = 'int wholeOf(float high, float low) { return int(high) * 65536 + int(low); }';
