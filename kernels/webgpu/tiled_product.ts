import type {TensorInfo} from '@tensorflow/tfjs-core';
import {windowPositions} from '../gpu/contraction.js';
import type {Product} from '../gpu/program.js';
import {depthOf} from '../shared/contraction.js';
import type {WgslGpu} from './program.js';
import {DEEPEST_FLOAT_SUM, floatOrder} from './float_order.js';
import {WORKGROUP_SIZE} from './wgsl.js';
import {packImages, packWeights, signedOffset, wordsPerGroup} from './packing.js';

/** Words of depth that a tile holds at a time. */
const TILE_DEPTH = 8;

/** With fewer features to a group, as in a depthwise convolution, a tile has nothing to share. */
const FEWEST_FEATURES = 4;

export function suitsTiles({plan, floatSums}: Product): boolean {
  const depth = depthOf(plan);
  return depth > 0 && (!floatSums || depth <= DEEPEST_FLOAT_SUM) && plan.features / plan.groups >= FEWEST_FEATURES;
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
 * A dot or a convolution as a tiled matrix product of bytes, with the zero points applied to the sums.
 * Padding must count as the zero point of lhs. Its byte does for that, and `padding` makes up
 * the rest in the odd case that the zero point is no byte.
 */
export function tiledProduct(gpu: WgslGpu, product: Product): TensorInfo {
  const {plan, output, lhsRange, floatSums} = product;
  const inputs = {
    ...product.inputs,
    lhs: gpu.run(packImages(product)),
    rhs: gpu.runOnce(product.inputs.rhs, packWeights(product)),
  };
  const {rows, columns, features, groups} = plan;
  const words = wordsPerGroup(product);
  const depth = rows.taps * columns.taps * words;
  const pixels = plan.batch * rows.outSize * columns.outSize;
  const groupFeatures = features / groups;

  // Each invocation sums up to four pixels by four features.
  const [down, ownPixels] = pixels > 4 ? [8, 4] : [1, pixels];
  const across = WORKGROUP_SIZE / down;
  const tilePixels = down * ownPixels;
  const [pixelTiles, featureTiles] = [Math.ceil(pixels / tilePixels), Math.ceil(groupFeatures / (across * 4))];
  const eachPixel = (line: (i: number) => string): string =>
    Array.from({length: ownPixels}, (_, i) => line(i)).join('\n');
  const tailMask = (-1 >>> (8 * (words * 4 - plan.channels / groups))) | 0;

  const main = `${dotOfWords()} ${floatSums ? floatOrder(product) : ''}
    var<workgroup> lhsTile: array<i32, ${tilePixels * TILE_DEPTH}>;
    var<workgroup> rhsTile: array<vec4i, ${TILE_DEPTH * across}>;

    fn signedZero(pixel: i32) -> i32 { return lhsZeroPoint(imageOf(pixel)) - ${signedOffset(lhsRange)}; }

    fn lhsWord(pixel: i32, group: i32, k: i32) -> i32 {
      if (pixel >= ${pixels} || k >= ${depth}) { return 0; }
      let source = inputPixel(pixel, k / ${words});
      if (source >= 0) { return lhsAt((source * ${groups} + group) * ${words} + k % ${words}); }
      return ((clamp(signedZero(pixel), -128, 127) & 255) * 0x01010101) & select(-1, ${tailMask}, k % ${words} == ${words - 1});
    }

    fn rhsWords(feature: i32, k: i32) -> vec4i {
      if (k >= ${depth}) { return vec4i(); }
      let first = k * ${features} + feature;
      return vec4i(rhsAt(first), rhsAt(first + 1), rhsAt(first + 2), rhsAt(first + 3));
    }

    fn padding(pixel: i32, feature: i32, rhsZero: i32) -> i32 {
      let rest = signedZero(pixel) - clamp(signedZero(pixel), -128, 127);
      var total = 0;
      for (var k = 0; k < ${depth} && rest != 0; k++) {
        if (inputPixel(pixel, k / ${words}) >= 0) { continue; }
        total += dot4(rhsAt(k * ${features} + feature), 0x01010101) - rhsZero * min(4, ${plan.channels / groups} - (k % ${words}) * 4);
      }
      return rest * total;
    }

    fn store(pixel: i32, group: i32, firstFeature: i32, sums: vec4i, lhsTotals: vec2i) {
      if (pixel >= ${pixels} || group >= ${groups}) { return; }
      for (var lane = 0; lane < min(4, ${groupFeatures} - firstFeature); lane++) {
        let feature = group * ${groupFeatures} + firstFeature + lane;
        let rhsZero = rhsZeroPoint(feature) - ${signedOffset(plan.rhsRange)};
        let rhsTotals = vec2i(rhsAt(${depth * features} + feature), rhsAt(${(depth + 1) * features} + feature));
        let rhsSum = rhsTotals.x - ${depthOf(plan)} * rhsZero;
        var sum = sums[lane] - rhsZero * lhsTotals.x - signedZero(pixel) * rhsSum + padding(pixel, feature, rhsZero);
        ${floatSums ? 'sum = inFloatOrder(sum, pixel, feature, vec3i(signedZero(pixel), lhsTotals), vec3i(rhsZero, rhsTotals));' : ''}
        result[pixel * ${features} + feature] = finish(sum, imageOf(pixel), feature);
      }
    }

    fn invoke(index: i32) {
      let own = index % ${WORKGROUP_SIZE};
      let tile = index / ${WORKGROUP_SIZE};
      let firstFeature = (tile % ${featureTiles}) * ${across * 4};
      let firstPixel = ((tile / ${featureTiles}) % ${pixelTiles}) * ${tilePixels};
      let group = tile / ${featureTiles * pixelTiles};
      let row = (own / ${across}) * ${ownPixels};
      let column = own % ${across};
      ${eachPixel(i => `var sums${i} = vec4i(); var lhsTotals${i} = vec2i();`)}
      for (var first = 0; first < ${depth}; first += ${TILE_DEPTH}) {
        for (var i = own; i < ${tilePixels * TILE_DEPTH}; i += ${WORKGROUP_SIZE}) {
          lhsTile[i] = lhsWord(firstPixel + i / ${TILE_DEPTH}, group, first + i % ${TILE_DEPTH});
        }
        for (var i = own; i < ${TILE_DEPTH * across}; i += ${WORKGROUP_SIZE}) {
          rhsTile[i] = rhsWords(group * ${groupFeatures} + firstFeature + (i % ${across}) * 4, first + i / ${across});
        }
        workgroupBarrier();
        for (var k = 0; k < ${TILE_DEPTH}; k++) {
          let b = rhsTile[k * ${across} + column];
          ${eachPixel(
            i => `let a${i} = lhsTile[(row + ${i}) * ${TILE_DEPTH} + k];
          sums${i} += vec4i(dot4(a${i}, b.x), dot4(a${i}, b.y), dot4(a${i}, b.z), dot4(a${i}, b.w));
          lhsTotals${i} += vec2i(dot4(a${i}, 0x01010101), ${floatSums ? `dot4(a${i}, a${i})` : 0});`,
          )}
        }
        workgroupBarrier();
      }
      ${eachPixel(i => `store(firstPixel + row + ${i}, group, firstFeature + column * 4, sums${i}, lhsTotals${i});`)}
    }`;
  return gpu.dispatch(
    {inputs, output, code: product.code + windowPositions(plan)},
    main,
    groups * pixelTiles * featureTiles,
  );
}
