import type {TensorInfo} from '@tensorflow/tfjs-core';
import {sizeOf} from '../shared/kernel_spec.js';
import {type Arithmetic, COEFFICIENTS, NEUTRAL} from '../shared/range_rules.js';
import type {InsidePlan, RangedInput, RangedPlan} from '../shared/ranged.js';
import {FLOAT_BITS, SATURATING, WIDE, WIDE_DIVISION} from './arithmetic.js';
import {channelOf, divisor, type Gpu, int, type Snippet, typeOf} from './shader.js';
import {chunksOf, combineColumns, forRowsOfChunk, reduceToOneChunk} from './reduce.js';

const ROUNDINGS: Record<RangedPlan['rounding'], string> = {
  HALF_TO_EVEN: 'roundEven(value)',
  HALF_UP: 'floor(asRounded(value + 0.5))',
  HALF_AWAY_FROM_ZERO: 'roundAway(value)',
  NONE: 'value',
};

const ROUND_AWAY = `
float roundAway(float value) { return trunc(value) + select(0.0, sign(value), abs(asRounded(value - trunc(value))) >= 0.5); }`;

/** 2^32 - 1 over a positive float, which TensorFlow works out in doubles. */
const DIVIDE_LARGEST = `${WIDE} ${WIDE_DIVISION}
float divideLargest(float by) {
  uvec3 quotient = divideWide(uvec2(0u, 0xffffffffu), uvec2(0u, mantissaOf(by)), 23 - exponentOf(by));
  return roundToFloat(quotient.x | min(quotient.y, 1u), int(quotient.z) - 1024);
}`;

function spell(value: string | number): string {
  return typeof value === 'string' ? value : `withBits(${new Uint32Array(Float32Array.of(value).buffer)[0]}u)`;
}

/** Arithmetic that appends a statement to `lines` for each operation. */
function writing(lines: string[]): Arithmetic<string> {
  const define = (value: string): string => `v${lines.push(`float v${lines.length} = ${value};`) - 1}`;
  const infix = (sign: string) => (a: string | number, b: string | number) =>
    define(`asRounded(${spell(a)} ${sign} ${spell(b)})`);
  return {
    add: infix('+'),
    subtract: infix('-'),
    multiply: infix('*'),
    divide: (a, b) => define(a === 2 ** 32 - 1 ? `divideLargest(${b})` : `divideExactly(${spell(a)}, ${spell(b)})`),
    roundAway: a => define(`roundAway(${a})`),
    ifLess: (a, b, then, otherwise) =>
      define(`select(${spell(otherwise)}, ${spell(then)}, (${spell(a)} < ${spell(b)}))`),
  };
}

/** Defines `lowAt(channel)` and `highAt(channel)`. They are widened to hold 0, which changes no scale. */
function measuredRange(gpu: Gpu, x: TensorInfo, {count, inner}: RangedPlan['channels']): Snippet {
  const rows = sizeOf(x.shape) / count;
  const code = `${FLOAT_BITS}
    float compute(int index) {
      int chunk = index / ${2 * count};
      float reach = 0.0;
      ${forRowsOfChunk(rows)} {
        float value = xAt(((row / ${inner}) * ${count} + (index / 2) % ${count}) * ${inner} + row % ${inner});
        reach = select(max(reach, select(value, -value, index % 2 == 0)), reach, isNaN(value));
      }
      return reach;
    }`;
  const larger = (total: string, value: string): string => `max(${total}, ${value})`;
  const chunks = gpu.run({inputs: {x}, output: {shape: [chunksOf(rows), 2 * count], dtype: 'float32'}, code});
  const reaches = combineColumns(
    gpu,
    reduceToOneChunk(gpu, chunks, larger),
    {shape: [2 * count], dtype: 'float32'},
    0,
    larger,
  );
  return {
    inputs: {reaches},
    code: `float lowAt(int channel) { return -reachesAt(2 * channel); }
      float highAt(int channel) { return reachesAt(2 * channel + 1); }`,
  };
}

export function ranged({x, min, max}: Record<RangedInput, TensorInfo>, plan: RangedPlan, gpu: Gpu): TensorInfo[] {
  const {channels, ends, outputs} = plan;
  const count = divisor(channels.count);
  const range = plan.measures ? measuredRange(gpu, x, channels) : {inputs: {low: min, high: max}, code: ''};
  const lines: string[] = [];
  const given = {...NEUTRAL, ...plan.rule(writing(lines), 'least', 'most')};
  const table = gpu.run({
    inputs: range.inputs,
    output: {shape: [COEFFICIENTS.length, count], dtype: 'float32'},
    code: `${FLOAT_BITS} ${ROUND_AWAY} ${DIVIDE_LARGEST} ${range.code}
      float compute(int index) {
        float least = lowAt(index % ${count});
        float most = highAt(index % ${count});
        ${lines.join('\n')}
        ${COEFFICIENTS.map((name, i) => `if (index / ${count} == ${i}) { return ${spell(given[name])}; }`).join('\n')}
        return 0.0;
      }`,
  });
  const read = (name: (typeof COEFFICIENTS)[number], channel = 'channel'): string =>
    `tableAt(${COEFFICIENTS.indexOf(name) * count} + ${channel})`;
  const result = ends
    ? `clamp(select(int(clamp(level, -2147483648.0, 2147483520.0)), 2147483647, level > 2147483520.0), ${ends.map(int)})`
    : `select(level * ${read('unit')}, given, isNaN(given))`;
  const code = `${FLOAT_BITS} ${SATURATING} ${ROUND_AWAY}
    ${typeOf(outputs[0])} compute(int index) {
      int channel = ${channelOf(channels)};
      float given = ${x.dtype === 'int32' ? 'differenceAsFloat(xAt(index), 0)' : 'xAt(index)'};
      float value = asRounded(max(min(given, ${read('high')}), ${read('low')}) - ${read('before')});
      value = asRounded(asRounded(value * ${read('scale')}) + ${read('shift')});
      float level = asRounded(asRounded(${ROUNDINGS[plan.rounding]}) - ${read('after')});
      return ${result};
    }`;
  const reported = outputs.slice(1).map((output, i) =>
    gpu.run({
      inputs: {table},
      output,
      code: `float compute(int index) { return ${read(i ? 'max' : 'min', 'index')}; }`,
    }),
  );
  return [gpu.run({inputs: {x, table}, output: outputs[0], code}), ...reported];
}

export function inside(
  {dy, x, min, max}: Record<RangedInput | 'dy', TensorInfo>,
  {channels, outputs}: InsidePlan,
  gpu: Gpu,
): TensorInfo[] {
  const code = `${FLOAT_BITS}
    float compute(int index) {
      int channel = ${channelOf(channels)};
      float value = xAt(index);
      return dyAt(index) * select(0.0, 1.0, !isNaN(value) && value >= lowAt(channel) && value <= highAt(channel));
    }`;
  const zeros = outputs
    .slice(1)
    .map(output => gpu.run({inputs: {x}, output, code: 'float compute(int index) { return 0.0; }'}));
  return [gpu.run({inputs: {dy, x, low: min, high: max}, output: outputs[0], code}), ...zeros];
}
