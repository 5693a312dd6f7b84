import {clamp, FLOAT32_LOWEST} from '../../../kernels/shared/float32.js';
import {GUARDS} from '../../model/node.js';
import {dtypeNumber, dtypeOf, jsonDtype} from '../dtypes.js';
import {OP_DEFAULTS} from './op_defaults.js';
import type {Attributes} from '../rewrites/site.js';
import type {Attribute, Node, OpDefinition, Scalars, Shape} from './schema.js';

export function jsonShape(shape: Shape | null): object {
  return !shape || shape.unknownRank
    ? {unknownRank: true}
    : {dim: shape.dimensions.map(({size}) => ({size: String(size)}))};
}

const ENCODERS: {[Kind in keyof Scalars]: (value: Scalars[Kind]) => unknown} = {
  s: bytes => Buffer.from(bytes).toString('base64'),
  i: String,
  // JSON has no infinity.
  f: value => clamp(value, FLOAT32_LOWEST, -FLOAT32_LOWEST),
  b: Boolean,
  type: jsonDtype,
  shape: jsonShape,
};

function encode(kind: keyof Scalars, value: unknown): unknown {
  return (ENCODERS[kind] as (value: unknown) => unknown)(value);
}

function jsonAttribute(attribute: Attribute | null): object | undefined {
  const kind = attribute?.kind;
  if (!kind || kind === 'tensor' || kind === 'func') return undefined;
  if (kind !== 'list') return {[kind]: encode(kind, attribute[kind])};
  const filled = (Object.keys(ENCODERS) as (keyof Scalars)[]).find(each => attribute.list![each].length > 0);
  return {list: filled ? {[filled]: attribute.list![filled].map(value => encode(filled, value))} : {}};
}

/** A plain value as TensorFlow's files hold it. tfjs reads a whole number as a float too. */
export function wireAttribute(value: Attributes[string]): Attribute {
  if (typeof value === 'number') return Number.isInteger(value) ? {kind: 'i', i: value} : {kind: 'f', f: value};
  if (typeof value === 'boolean') return {kind: 'b', b: value};
  if (typeof value === 'string') return {kind: 's', s: Buffer.from(value)};
  if (Array.isArray(value)) return {kind: 'list', list: {s: [], i: value, f: [], b: [], type: [], shape: []}};
  return {kind: 'type', type: dtypeNumber(value.type)};
}

/** A file may leave out attributes at their defaults, and tfjs's own defaults sometimes differ. */
export function withDefaults(node: Node, definition?: OpDefinition): Node {
  const defaults = [
    ...(definition?.attributes.map(({name, fallback}) => ({key: name, value: fallback})) ?? []),
    ...Object.entries(OP_DEFAULTS.get(node.op) ?? {}).map(([key, value]) => ({key, value: wireAttribute(value)})),
  ];
  const attributes = [...node.attributes];
  for (const entry of defaults)
    if (entry.value && !attributes.some(({key}) => key === entry.key)) attributes.push(entry);
  return {name: node.name, op: node.op, inputs: node.inputs, attributes};
}

/** A node's attributes as model.json has them, less those that only TensorFlow's tools read. */
export function jsonAttributes({op, attributes}: Node): Record<string, object> {
  const kept = attributes
    .filter(({key}) => key === GUARDS || (!key.startsWith('_') && key !== 'attr_map'))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const json = Object.fromEntries(kept.map(({key, value}) => [key, jsonAttribute(value)]).filter(([, value]) => value));
  // These two work out their integers' range from the type, so it cannot become int32.
  const quantized = /^(QuantizeV2|Dequantize)$/.test(op) && dtypeOf(kept.find(({key}) => key === 'T')?.value?.type);
  return quantized ? {...json, T: {type: `DT_${quantized.name.toUpperCase()}`}} : json;
}
