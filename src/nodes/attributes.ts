import type {GraphNode} from '@tensorflow/tfjs-converter';
import {decodeBase64} from '../../kernels/shared/base64.js';
import {fail} from '../../kernels/shared/checks.js';

/** An attribute, or TensorFlow's default for it: writers may leave defaults out. */
export function attr<T>(node: GraphNode, name: string, fallback: T): T {
  const value = node.attrs[name] as T | undefined;
  return value === undefined || (Array.isArray(value) && value.length === 0) ? fallback : value;
}

/** An attribute with no default. When it is missing, the op's own check names it. */
export function required<T>(node: GraphNode, name: string): T {
  return node.attrs[name] as T;
}

interface NodeWithDefinition {
  node?: {op: string; rawAttrs?: Record<string, {s?: string | number[]; json?: unknown; type?: string | number}>};
}

/** The bytes of a string attribute. `node.attrs` has it in lower case, which corrupts binary data. */
export function bytesAttr(node: GraphNode, name: string): number[] {
  if (!node.attrs[name]) return [];
  const raw = (node as NodeWithDefinition).node?.rawAttrs?.[name]?.s;
  if (raw === undefined) fail('tfjs-quant-ops', `this version of tfjs-converter does not expose the bytes of ${name}`);
  return typeof raw === 'string' ? [...decodeBase64(raw)] : raw;
}

const QUANTIZED_TYPES: Record<string, string> = {11: 'qint8', 12: 'quint8', 13: 'qint32', 15: 'qint16', 16: 'quint16'};

/** TensorFlow's name for a type, by name or by number. `node.attrs` has none of the quantized ones. */
export function typeAttr(node: GraphNode, name: string): string {
  const type = String((node as NodeWithDefinition).node?.rawAttrs?.[name]?.type);
  return QUANTIZED_TYPES[type] ?? type.slice(3).toLowerCase();
}

/** An attribute that holds plain JSON, which `node.attrs` leaves out. */
export function jsonAttr(node: GraphNode, name: string): unknown {
  return (node as NodeWithDefinition).node?.rawAttrs?.[name]?.json;
}

/** Remembers what `derive` makes of a node's definition, which tfjs wraps anew for each run. */
export function oncePerNode<T>(derive: (node: GraphNode) => T): (node: GraphNode) => T {
  const derived = new WeakMap<object, T>();
  return node => {
    const definition = (node as NodeWithDefinition).node ?? node;
    if (!derived.has(definition)) derived.set(definition, derive(node));
    return derived.get(definition)!;
  };
}
