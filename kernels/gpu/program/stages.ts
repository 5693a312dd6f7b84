// Turns sums into levels. Each channel's stages are one line in float32, and run exactly only near a half.
import {Stages} from '../../program/stages.js';
import type {Stage} from '../../program/steps.js';
import {ofChannel} from '../../shared/quantization.js';
import {FIXED_POINT, FLOAT_BITS, SATURATING, WIDE} from '../arithmetic.js';
import {halvesOf, PIXELS, quadsOf, times, unrolled, WHOLE_OF} from '../cells/layout.js';
import type {CellShader} from '../cells/cell_shader.js';
import type {Recording} from './recording.js';

/** For each quad: slope, intercept, how far from the middle of a level is sure, and the two bounds. */
const LINE_CELLS = 4;
/** For each channel and stage, after all the lines. */
const STAGE_CELLS = 3;

const KINDS = ['product', 'requantize', 'add'];

/** The line's own roundings, with room for a GPU that truncates, as a share of the largest value on its way. */
const FLOAT_ERROR = 2 ** -21;

/** Lines are in unsigned bytes, and half a level up, so that a floor rounds. */
function fillTable(given: Stage[], channels: number, cells: number): Float32Array {
  const stages = new Stages(given, channels);
  const table = new Float32Array(4 * cells);
  let at = 4 * LINE_CELLS * quadsOf(channels);
  for (let channel = 0; channel < channels; channel++) {
    const {slope, intercept, error, min, max} = stages.lineOf(channel);
    const sure = 0.5 - error - (Math.abs(intercept) + 400) * FLOAT_ERROR;
    const line = sure > 0 && slope < 2 ** 32 ? [slope, intercept + 128.5, sure] : [0, 0, -1];
    [...line, (max + 128) * 256 + min + 128].forEach((value, i) => {
      table[((channel >> 2) * LINE_CELLS + i) * 4 + (channel & 3)] = value;
    });
    for (let i = 0; i < given.length; i++, at += 4 * STAGE_CELLS) {
      const {kind, zeroPoints, offsets, min: lowest, max: highest} = given[i];
      const {multipliers, shifts} = stages.ratios[i];
      const wholes = [
        multipliers[channel],
        ofChannel(zeroPoints, channel),
        ofChannel(offsets, channel),
        lowest,
        highest,
      ];
      for (let j = 0; j < wholes.length; j++) table.set(halvesOf(wholes[j]), at + 2 * j);
      table[at + 10] = shifts[channel];
      table[at + 11] = KINDS.indexOf(kind);
    }
  }
  // The lanes past the last channel are never in doubt.
  for (let lane = channels; lane % 4 > 0; lane++) table[((lane >> 2) * LINE_CELLS + 2) * 4 + (lane & 3)] = 1;
  return table;
}

/**
 * Code that returns the cell for `sums0`, `sums1` and `sums2`. With no `channels`, all have the same stages.
 * The exact stages appear once, in a loop over the values in doubt, since they are long to compile.
 */
export function finishCell(gpu: Recording, shader: CellShader, step: {stages: Stage[]}, channels?: number): string {
  const count = channels ?? 4;
  const {stages} = step;
  const lineCells = LINE_CELLS * quadsOf(count);
  const cells = lineCells + STAGE_CELLS * stages.length * count;
  const table = gpu.table(step, 'stages', cells, () => fillTable(stages, count, cells));
  shader.bind('stages', table);
  const perChannel = shader.int(STAGE_CELLS * stages.length);
  shader.define(FLOAT_BITS, WIDE, SATURATING, FIXED_POINT, WHOLE_OF);
  shader.define(`
    int exactLevel(int sum, int channel) {
      int value = sum;
      int first = ${shader.int(lineCells)} + channel * ${perChannel};
      for (int at = first; at < first + ${perChannel}; at += ${STAGE_CELLS}) {
        vec4 a = stagesCell(at);
        vec4 b = stagesCell(at + 1);
        vec4 c = stagesCell(at + 2);
        if (c.w > 0.0) { value = readQint32(value); }
        value = multiplyFixedPoint(value, wholeOf(a.z, a.w), uint(wholeOf(a.x, a.y)), uint(c.z));
        if (c.w > 1.0) { value = readQint32(value); }
        value = clamp(addSaturating(value, wholeOf(b.x, b.y)), wholeOf(b.z, b.w), wholeOf(c.x, c.y));
      }
      return value;
    }`);
  const quad = channels === undefined ? '0' : 'quad';
  const round = (i: number): string => `
    vec4 point${i} = clamp(vec4(sums${i}) * slope + intercept, lowest, highest);
    vec4 bytes${i} = floor(point${i});
    float doubts${i} = dot(step(sure, abs(point${i} - bytes${i} - 0.5)), vec4(1.0, 2.0, 4.0, 8.0));`;
  return `
    ${['slope', 'intercept', 'sure', 'bounds'].map((name, i) => `vec4 ${name} = stagesCell(${quad} * ${LINE_CELLS} + ${i});`).join('')}
    vec4 highest = floor(bounds * ${2 ** -8}) + 0.5;
    vec4 lowest = bounds - 256.0 * highest + 128.5;
    ${unrolled(PIXELS, round)}
    int doubts = int(${times(PIXELS, i => `doubts${i} * ${16 ** i}.0`).join(' + ')});
    while (doubts > 0) {
      int bit = exponentOf(float(doubts));
      int lane = bit & 3;
      doubts -= int(withBits(floatBitsToUint(float(doubts)) & 0x7f800000u));
      ivec4 own = select(select(sums0, sums1, bit > 3), sums2, bit > 7);
      float exact = float(exactLevel(own[lane], ${quad} * 4 + lane) + 128);
      ${unrolled(PIXELS, i => `if (bit / 4 == ${i}) { bytes${i}[lane] = exact; }`)}
    }
    return bytes0 + 256.0 * bytes1 + 65536.0 * bytes2;`;
}
