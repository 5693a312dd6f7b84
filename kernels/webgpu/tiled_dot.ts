import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Product} from '../gpu/shader.js';
import {DEEPEST_FLOAT_SUM, FLOAT_ORDER} from './float_order.js';
import {packRows, packWeights, signedOffset, wordsOf} from './packed_bytes.js';
import type {WgslGpu} from './wgsl_gpu.js';
import {WORKGROUP_SIZE} from './wgsl.js';

/** Words of depth that a tile holds at a time. */
const TILE_DEPTH = 8;

export function suitsTiles({plan, floatSums}: Product): boolean {
  return plan.op.includes('Dot') && plan.channels > 0 && (!floatSums || plan.channels <= DEEPEST_FLOAT_SUM);
}

function dotOfWords(): string {
  const {wgslLanguageFeatures} = navigator.gpu as {wgslLanguageFeatures?: ReadonlySet<string>};
  if (wgslLanguageFeatures?.has('packed_4x8_integer_dot_product')) {
    return 'fn dot4(a: i32, b: i32) -> i32 { return dot4I8Packed(u32(a), u32(b)); }';
  }
  return `
    fn bytesOf(word: i32) -> vec4i { return (vec4i(word) << vec4u(24, 16, 8, 0)) >> vec4u(24); }
    fn dot4(a: i32, b: i32) -> i32 { return dot(bytesOf(a), bytesOf(b)); }`;
}

/**
 * A dot as a tiled product of bytes, with the zero points applied to the sums. Its weights are packed once.
 * The shader is slow to compile, so its sizes are uniforms.
 */
export function tiledDot(gpu: WgslGpu, product: Product): TensorInfo {
  const {plan, output, lhsRange, floatSums, code} = product;
  const inputs = {
    ...product.inputs,
    lhs: gpu.run(packRows(product)),
    rhs: gpu.runOnce(product.inputs.rhs, packWeights(product)),
  };
  const {batch, channels, features} = plan;

  // Each invocation sums up to four rows by four features.
  const [down, ownRows] = batch > 4 ? [8, 4] : [1, batch];
  const across = WORKGROUP_SIZE / down;
  const tileRows = down * ownRows;
  const featureTiles = Math.ceil(features / (across * 4));
  const sizes = {batch, channels, features, words: wordsOf(product), featureTiles};
  const eachRow = (line: (i: number) => string): string => Array.from({length: ownRows}, (_, i) => line(i)).join('\n');

  const main = `${dotOfWords()} ${floatSums ? FLOAT_ORDER : ''}
    ${Object.keys(sizes)
      .map((name, i) => `fn ${name}() -> i32 { return uniforms.size${i}; }`)
      .join('\n')}
    var<workgroup> lhsTile: array<i32, ${tileRows * TILE_DEPTH}>;
    var<workgroup> rhsTile: array<vec4i, ${TILE_DEPTH * across}>;

    fn lhsWord(row: i32, k: i32) -> i32 {
      if (row >= batch() || k >= words()) { return 0; }
      return lhsAt(row * words() + k);
    }

    fn rhsWords(feature: i32, k: i32) -> vec4i {
      if (k >= words()) { return vec4i(); }
      let first = k * features() + feature;
      return vec4i(rhsAt(first), rhsAt(first + 1), rhsAt(first + 2), rhsAt(first + 3));
    }

    fn store(row: i32, firstFeature: i32, sums: vec4i, lhsTotals: vec2i) {
      if (row >= batch()) { return; }
      let lhsZero = lhsZeroPoint(row) - ${signedOffset(lhsRange)};
      for (var lane = 0; lane < min(4, features() - firstFeature); lane++) {
        let feature = firstFeature + lane;
        let rhsZero = rhsZeroPoint(feature) - ${signedOffset(plan.rhsRange)};
        let rhsTotals = vec2i(rhsAt(words() * features() + feature), rhsAt((words() + 1) * features() + feature));
        var sum = sums[lane] - rhsZero * lhsTotals.x - lhsZero * (rhsTotals.x - channels() * rhsZero);
        ${floatSums ? 'sum = inFloatOrder(sum, row, feature, vec3i(lhsZero, lhsTotals), vec3i(rhsZero, rhsTotals));' : ''}
        result[row * features() + feature] = finish(sum, row, feature);
      }
    }

    fn invoke(index: i32) {
      let own = index % ${WORKGROUP_SIZE};
      let tile = index / ${WORKGROUP_SIZE};
      let firstFeature = (tile % featureTiles()) * ${across * 4};
      let firstRow = (tile / featureTiles()) * ${tileRows};
      let row = (own / ${across}) * ${ownRows};
      let column = own % ${across};
      ${eachRow(i => `var sums${i} = vec4i(); var lhsTotals${i} = vec2i();`)}
      for (var first = 0; first < words(); first += ${TILE_DEPTH}) {
        for (var i = own; i < ${tileRows * TILE_DEPTH}; i += ${WORKGROUP_SIZE}) {
          lhsTile[i] = lhsWord(firstRow + i / ${TILE_DEPTH}, first + i % ${TILE_DEPTH});
        }
        for (var i = own; i < ${TILE_DEPTH * across}; i += ${WORKGROUP_SIZE}) {
          rhsTile[i] = rhsWords(firstFeature + (i % ${across}) * 4, first + i / ${across});
        }
        workgroupBarrier();
        for (var k = 0; k < ${TILE_DEPTH}; k++) {
          let b = rhsTile[k * ${across} + column];
          ${eachRow(
            i => `let a${i} = lhsTile[(row + ${i}) * ${TILE_DEPTH} + k];
          sums${i} += vec4i(dot4(a${i}, b.x), dot4(a${i}, b.y), dot4(a${i}, b.z), dot4(a${i}, b.w));
          lhsTotals${i} += vec2i(dot4(a${i}, 0x01010101), ${floatSums ? `dot4(a${i}, a${i})` : 0});`,
          )}
        }
        workgroupBarrier();
      }
      ${eachRow(i => `store(firstRow + row + ${i}, firstFeature + column * 4, sums${i}, lhsTotals${i});`)}
    }`;
  return gpu.dispatch(
    {inputs, sizes: Object.values(sizes), output, code},
    main,
    Math.ceil(batch / tileRows) * featureTiles,
  );
}
