import {clamp, FLOAT32_LOWEST} from '../../kernels/shared/float32.js';
import {jsonDtype} from './dtypes.js';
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

/** A SavedModel leaves out attributes at their defaults, and tfjs's own defaults sometimes differ. */
export function withDefaults(node: Node, definition?: OpDefinition): Node {
  const missing =
    definition?.attributes.filter(({name, fallback}) => fallback && !node.attributes.some(({key}) => key === name)) ??
    [];
  return {
    name: node.name,
    op: node.op,
    inputs: node.inputs,
    attributes: [...node.attributes, ...missing.map(({name, fallback}) => ({key: name, value: fallback}))],
  };
}

/** A node's attributes as model.json has them, less those that only TensorFlow's tools read. */
export function jsonAttributes({attributes}: Node): Record<string, object> {
  const kept = attributes
    .filter(({key}) => !key.startsWith('_') && key !== 'attr_map')
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  return Object.fromEntries(kept.map(({key, value}) => [key, jsonAttribute(value)]).filter(([, value]) => value));
}
