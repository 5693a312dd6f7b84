// The heart of every dot and convolution on cells: the sums of one quad of features, for each pixel of a cell.
import type {TensorInfo} from '@tensorflow/tfjs-core';
import {type Contraction, depthOf, type SpreadWindow} from '../../shared/contraction.js';
import {EXACT_INTEGER_LIMIT} from '../../shared/float32.js';
import {FLOAT_BITS} from '../arithmetic.js';
import {byLane, bytesAt, type Cells, layoutOf, quadsOf, times, unrolled} from './layout.js';
import type {CellShader} from './cell_shader.js';
import {firstQuadOf, isDepthwise, PAIR, spanOf} from './weights.js';

/** A float adds this many products of two bytes' differences exactly. Then its sum moves to an integer. */
const EXACT_TERMS = Math.floor(EXACT_INTEGER_LIMIT / 255 ** 2);

/** A longer row of taps runs as a loop, which keeps the shader short but shares no fetch between taps. */
const MOST_UNROLLED_TAPS = 7;

export interface WindowSums {
  x: Cells;
  /** Of the levels in `x`. */
  zeroPoint: number;
  weights: TensorInfo;
  geometry: Contraction;
  floatSums: boolean;
  /** For a wide step: the floats that its weights take for a quad. Its sums are floats, and may round. */
  wide?: number;
}

/** How one row of a window is read. */
interface Row {
  /** Runs once, and defines `at0`, `at1`...: the cells to fetch, from the start of their line. */
  setUp: string;
  /** Runs for each quad `k` of inputs, and defines the operands that `taps` name. */
  load: string;
  /** For each tap, the operand of each output pixel. */
  taps: string[][];
}

/** Leaves `name` as the input position under a tap, and gives the condition that there is one. */
function position(shader: CellShader, name: string, value: string, {inSize, spread}: SpreadWindow): [string, string] {
  const inside = `${name} >= 0 && ${name} < ${shader.int(inSize)}`;
  if (spread === 1) return [`int ${name} = ${value};`, inside];
  const code = `int ${name}Spread = ${value}; int ${name} = max(${name}Spread, 0) / ${spread};`;
  return [code, `${inside} && ${name} * ${spread} == ${name}Spread`];
}

function centered(cell: string, zeroPoint: number): string {
  return zeroPoint === 0 ? cell : `(${cell} - zero)`;
}

/** Neighbouring taps and pixels meet the same cells, at places that are the same for every output cell. */
function unrolledRow(shader: CellShader, {x, zeroPoint, geometry: {columns}}: WindowSums): Row {
  const {width} = x;
  const {across, quads} = layoutOf(x);
  const {taps, stride, rate, padBefore, inSize, outSize} = columns;
  const offsets = times(taps, tap => times(width, pixel => pixel * stride + tap * rate - padBefore));
  const distinct = [...new Set(offsets.flat())];
  const cellOf = (offset: number): number => Math.floor(offset / width);
  const cells = [...new Set(distinct.map(cellOf))];
  const isPadded = padBefore > 0 || (outSize - 1) * stride + (taps - 1) * rate >= inSize;
  const last = shader.int(across - 1);
  const perPlace = shader.int(quads);
  const size = shader.int(inSize);
  const mask = (offset: number, i: number): string =>
    `float inside${i} = select(0.0, 1.0, left + (${offset}) >= 0 && left + (${offset}) < ${size});`;
  const operand = (offset: number, i: number): string => {
    const cell = `cell${cells.indexOf(cellOf(offset))}`;
    const steps = width > 1 ? `(${bytesAt(cell, offset - cellOf(offset) * width)} - zero)` : centered(cell, zeroPoint);
    return `vec4 x${i} = ${steps}${isPadded ? ` * inside${i}` : ''};`;
  };
  return {
    setUp: `int left = place * ${width * stride};
      ${unrolled(cells.length, i => `int at${i} = clamp(place * ${stride} + (${cells[i]}), 0, ${last}) * ${perPlace};`)}
      ${isPadded ? distinct.map(mask).join('\n') : ''}`,
    load: `${unrolled(cells.length, i => `vec4 cell${i} = xCell(start + at${i} + k);`)}
      ${distinct.map(operand).join('\n')}`,
    taps: offsets.map(each => each.map(offset => `x${distinct.indexOf(offset)}`)),
  };
}

/** The one tap `tapColumn`. */
function singleTap(shader: CellShader, {x, zeroPoint, geometry: {columns}}: WindowSums): Row {
  const {width} = x;
  const [stride, rate, pad] = [columns.stride, columns.rate, columns.padBefore].map(size => shader.int(size));
  const quads = shader.int(layoutOf(x).quads);
  const setUp = unrolled(width, i => {
    const value = `(place * ${width} + ${i}) * ${stride} + tapColumn * ${rate} - ${pad}`;
    const [code, inside] = position(shader, `column${i}`, value, columns);
    return `${code}
      float inside${i} = select(0.0, 1.0, ${inside});
      column${i} *= int(inside${i});
      int at${i} = (column${i} / ${width}) * ${quads};
      int byte${i} = column${i} % ${width};`;
  });
  const load = unrolled(width, i => {
    const cell = `xCell(start + at${i} + k)`;
    return `vec4 x${i} = ${width > 1 ? `(bytesOf(${cell}, byte${i}) - zero)` : centered(cell, zeroPoint)} * inside${i};`;
  });
  return {setUp, load, taps: [times(width, i => `x${i}`)]};
}

/** Adds one tap's products to `part0`, `part1`... Its weights start at `weight`, which moves on. */
function multiplyTap(operands: string[], {geometry, wide}: WindowSums, step: string, inOrder: boolean): string {
  if (isDepthwise(geometry)) {
    return `{ vec4 w = weightsCell(weight); weight += ${step};
      ${unrolled(operands.length, i => `part${i} += ${operands[i]} * w;`)} }`;
  }
  const pair = (i: number): string => `
    vec4 pair${i} = weightsCell(weight); weight += ${step};
    vec4 w${2 * i + 1} = floor(pair${i} * ${1 / PAIR} + 0.5);
    vec4 w${2 * i} = pair${i} - ${PAIR}.0 * w${2 * i + 1};`;
  const single = (i: number): string => `vec4 w${i} = weightsCell(weight); weight += ${step};`;
  const add = (i: number): string => {
    const products = [...'xyzw'].map((lane, input) => `${operands[i]}.${lane} * w${input}`);
    if (inOrder) return products.map(product => `part${i} = eachRounded(part${i} + ${product});`).join('');
    return `part${i} += ${products.join(' + ')};`;
  };
  return `{ ${wide === 4 ? unrolled(4, single) : unrolled(2, pair)} ${unrolled(operands.length, add)} }`;
}

/** Code for `CellShader.runCells` that leaves `sums0`, `sums1`... and `image`. */
export function windowSums(shader: CellShader, product: WindowSums): string {
  const {x, geometry, floatSums, wide} = product;
  const {rows, columns, features} = geometry;
  const {across, quads} = layoutOf(x);
  shader.bind('x', x.tensor);
  shader.bind('weights', product.weights);
  // TensorFlow's float sum differs from the exact one only if it is long enough to round.
  const inOrder = floatSums && depthOf(geometry) > EXACT_TERMS;
  if (inOrder)
    shader.define(FLOAT_BITS, `vec4 eachRounded(vec4 x) { return ${byLane(lane => `asRounded(x.${lane})`)}; }`);

  const isUnrolled = columns.spread === 1 && columns.taps <= MOST_UNROLLED_TAPS;
  const {setUp, load, taps} = (isUnrolled ? unrolledRow : singleTap)(shader, product);
  const span = shader.int(spanOf(geometry));
  const step = shader.int(quadsOf(features));
  const run = inOrder || wide ? span : Math.floor(EXACT_TERMS / (4 * taps.length));
  const perTap = isDepthwise(geometry) ? 1 : (wide ?? 2);
  const vector = wide ? 'vec4' : 'ivec4';
  const multiply = `
    int weight = ((tapRow * ${span} + k) * ${columns.taps} + ${isUnrolled ? 0 : 'tapColumn'}) * ${perTap} * ${step} + quad;
    ${load} ${taps.map(operands => multiplyTap(operands, product, step, inOrder)).join('\n')}`;
  const inFloats = (code: string): string =>
    `${unrolled(x.width, i => `vec4 part${i} = vec4(0.0);`)} ${code}
    ${unrolled(x.width, i => `sums${i} += ${vector}(part${i});`)}`;
  const overQuads = isDepthwise(geometry)
    ? inFloats(`int k = 0; ${multiply}`)
    : `for (int first = 0; first < ${span}; first += ${run}) {
        ${inFloats(`for (int k = first; k < min(first + ${run}, ${span}); k++) { ${multiply} }`)}
      }`;

  const outRows = shader.int(rows.outSize);
  const top = `(line - image * ${outRows}) * ${shader.int(rows.stride)} - ${shader.int(rows.padBefore)}`;
  const [findRow, hasRow] = position(shader, 'row', `top + tapRow * ${shader.int(rows.rate)}`, rows);
  return `
    int image = line / ${outRows};
    int top = ${top};
    int firstQuad = ${firstQuadOf(shader, geometry)};
    float zero = ${shader.float(product.zeroPoint + (x.width > 1 ? 128 : 0))};
    ${unrolled(x.width, i => `${vector} sums${i} = ${vector}(0);`)}
    ${isUnrolled ? setUp : ''}
    for (int tapRow = 0; tapRow < ${shader.int(rows.taps)}; tapRow++) {
      ${findRow}
      if (${hasRow}) {
        int start = (image * ${shader.int(rows.inSize)} + row) * ${shader.int(across * quads)} + firstQuad;
        ${isUnrolled ? overQuads : `for (int tapColumn = 0; tapColumn < ${columns.taps}; tapColumn++) { ${setUp} ${overQuads} }`}
      }
    }`;
}
