import type {Product} from '../gpu/contraction.js';
import type {Program} from '../gpu/program.js';
import {packedLayout, samplerOf} from './samplers.js';

/** This many pairs of 8-bit products sum to less than 2^24, so floats add them exactly. */
const EXACT_PAIRS = 128;

/** Likewise for the sums of each operand's values, which are never split. */
const LARGEST_DEPTH = 2 ** 17;

/** Starts a walk over an input's texels that needs no division at each step. */
function startWalk(name: string, first: string, step: number): string {
  return `
    int ${name}Width = textureSize(${samplerOf(name)}, 0).x;
    ivec2 ${name}Place = ivec2((${first}) % ${name}Width, (${first}) / ${name}Width);
    ivec2 ${name}Step = ivec2(${step} % ${name}Width, ${step} / ${name}Width);`;
}

function takeTexel(name: string, into: string): string {
  return `
    vec4 ${into} = texelFetch(${samplerOf(name)}, ${name}Place, 0);
    ${name}Place += ${name}Step;
    ${name}Place += ${name}Place.x >= ${name}Width ? ivec2(-${name}Width, 1) : ivec2(0);`;
}

/** A dot in 2x2 tiles. Zero points are applied once at the end, to the sums of the raw values. */
export function packedDot({plan, inputs, output, floatSums, code}: Product): Program | undefined {
  if (!plan.op.includes('Dot') || floatSums || plan.channels === 0 || plan.channels > LARGEST_DEPTH) return undefined;
  const depth = plan.channels;
  const pairs = Math.floor(depth / 2);
  const {texelColumns} = packedLayout(output.shape);
  const tile = `
    vec4 computeTexel(int texel) {
      int rowPair = texel / ${texelColumns};
      int columnPair = texel - rowPair * ${texelColumns};
      ${startWalk('lhs', `rowPair * ${Math.ceil(depth / 2)}`, 1)}
      ${startWalk('rhs', 'columnPair', texelColumns)}
      ivec4 products = ivec4(0);
      vec4 lhsSums = vec4(0);
      vec4 rhsSums = vec4(0);
      for (int first = 0; first < ${pairs}; first += ${EXACT_PAIRS}) {
        vec4 chunk = vec4(0);
        for (int left = min(${pairs} - first, ${EXACT_PAIRS}); left > 0; left--) {
          ${takeTexel('lhs', 'a')} ${takeTexel('rhs', 'b')}
          chunk += a.xxzz * b.xyxy + a.yyww * b.zwzw;
          lhsSums += a;
          rhsSums += b;
        }
        products += ivec4(chunk);
      }
      ${depth % 2 ? `${takeTexel('lhs', 'a')} ${takeTexel('rhs', 'b')} products += ivec4(a.xxzz * b.xyxy); lhsSums.xz += a.xz; rhsSums.xy += b.xy;` : ''}
      ivec4 lhsTotals = ivec4(lhsSums.xxzz) + ivec4(lhsSums.yyww);
      ivec4 rhsTotals = ivec4(rhsSums.xyxy) + ivec4(rhsSums.zwzw);
      vec4 result = vec4(0);
      for (int lane = 0; lane < 4; lane++) {
        int row = min(rowPair * 2 + (lane >> 1), ${plan.batch - 1});
        int feature = min(columnPair * 2 + (lane & 1), ${plan.features - 1});
        int rhsZero = rhsZeroPoint(feature);
        int sum = products[lane] - rhsZero * lhsTotals[lane] - lhsZeroPoint(row) * (rhsTotals[lane] - ${depth} * rhsZero);
        result[lane] = stored(finish(sum, row, feature));
      }
      return result;
    }`;
  return {inputs, output, code: code + tile};
}
