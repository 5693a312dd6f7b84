import type {Rewrite, Site, Value} from './site.js';
import {cast, isInteger, padRank, rankOf, scalar} from './expressions.js';

function negate(site: Site, x: Value): Value {
  return site.add('Sub', [site.constant(0), x]);
}

/** tfjs takes these through float32, which has 24 bits. */
function onIntegers(spell: (site: Site, x: Value) => Value): Rewrite {
  return site => (isInteger(site) ? spell(site, site.inputs[0]) : undefined);
}

/** cpu gives int32 for floats. wasm divides integers as floats, so what that loses is added back. */
function floorDiv(site: Site): Value {
  const [a, b] = site.inputs;
  if (!isInteger(site)) return site.add('Floor', [site.add('RealDiv', [a, b])]);
  const multiple = site.add('Sub', [a, site.add('FloorMod', [a, b])]);
  const rough = site.add('FloorDiv', [multiple, b]);
  const rest = site.add('Sub', [multiple, site.add('Mul', [rough, b])]);
  const lost = site.add('RealDiv', [cast(site, rest, 'float32'), cast(site, b, 'float32')]);
  return site.add('AddV2', [rough, cast(site, site.add('Round', [lost]), 'int32')]);
}

/** tfjs reads only the first element of each bound. */
function clip(site: Site): Value {
  const [x, min, max] = site.inputs;
  return site.add('Maximum', [site.add('Minimum', [x, max]), min]);
}

function softsign(site: Site): Value {
  const [x] = site.inputs;
  return site.add('RealDiv', [x, site.add('AddV2', [site.add('Abs', [x]), scalar(site, 1)])]);
}

/** tfjs adds along the last axis, whatever the layout. */
export function biasAdd(site: Site): Value | undefined {
  if (site.text('data_format') !== 'NCHW') return undefined;
  const [x, bias] = site.inputs;
  return site.add('AddV2', [x, padRank(site, bias, site.add('Sub', [rankOf(site, x), site.constant(1)]))]);
}

export const ARITHMETIC: Record<string, Rewrite> = {
  Abs: onIntegers((site, x) => site.add('Maximum', [x, negate(site, x)])),
  BiasAdd: biasAdd,
  ClipByValue: clip,
  Erfc: site => site.add('Sub', [scalar(site, 1), site.add('Erf', site.inputs)]),
  FloorDiv: floorDiv,
  Inv: site => site.add('Reciprocal', site.inputs),
  Neg: onIntegers(negate),
  Rint: site => site.add('Round', site.inputs),
  Softsign: softsign,
  Square: onIntegers((site, x) => site.add('Mul', [x, x])),
};
