import type {Dtype} from '../dtypes.js';
import type {Rewrite, Site, Value} from './site.js';

const NARROW = new Map([
  ['int8', [-128, 127]],
  ['uint8', [0, 255]],
  ['int16', [-32768, 32767]],
  ['uint16', [0, 65535]],
]);

/** Ops whose result can leave the range of their operands. */
const GROWS =
  /^(Abs|Add(N|V2)?|BiasAdd|Cum(sum|prod)|Einsum|.*MatMul.*|Mul|Neg|Pow|Prod|ScatterNd|Square(dDifference)?|Sub|Sum)$/;

/** tfjs holds narrow integers in int32, where they would not wrap around. */
function wrap(site: Site, x: Value, [min, max]: number[]): Value {
  const count = site.constant(max - min + 1);
  if (min === 0) return site.add('FloorMod', [x, count]);
  const lowest = site.constant(min);
  return site.add('AddV2', [site.add('FloorMod', [site.add('Sub', [x, lowest]), count]), lowest]);
}

function narrowRange(dtype?: Dtype): number[] | undefined {
  return NARROW.get(dtype?.name ?? '');
}

/** Follows any other rewrite of the node, whose result is `result`. */
export function wrapOverflow(site: Site, result: Value | undefined): Value | undefined {
  const bounds = GROWS.test(site.op) && narrowRange(site.dtype());
  return bounds ? wrap(site, result ?? site.emit(), bounds) : result;
}

/** wasm casts to bool by keeping the low byte. */
function isNonzero(site: Site, dtype: Dtype | undefined): Value | undefined {
  if (dtype?.tfjs !== 'int32' && dtype?.tfjs !== 'float32') return undefined;
  return site.add('NotEqual', [site.inputs[0], site.constant(0, dtype.tfjs)]);
}

function castTo(site: Site): Value | undefined {
  const from = site.dtype('SrcT');
  const to = site.dtype('DstT');
  if (to?.tfjs === 'bool') return isNonzero(site, from);
  const source = narrowRange(from) ?? [-Infinity, Infinity];
  const target = narrowRange(to);
  // A float that does not fit has no defined result.
  if (!target || from?.tfjs !== 'int32' || (source[0] >= target[0] && source[1] <= target[1])) return undefined;
  return wrap(site, site.inputs[0], target);
}

function where(site: Site): Value | undefined {
  const condition = isNonzero(site, site.dtype());
  return condition && site.add('Where', [condition]);
}

export const CASTS: Record<string, Rewrite> = {
  // Only one that changes nothing is accepted, as between int8 and qint8.
  Bitcast: site => site.inputs[0],
  Cast: castTo,
  Where: where,
};
