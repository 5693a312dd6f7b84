import {serialization} from '@tensorflow/tfjs-core';
import {layers} from '@tensorflow/tfjs-layers';
import type {Layer} from './base.js';

// A symbol that both the ESM and the CommonJS copy of this package see.
const KNOWN_AS = Symbol.for('tfjs-quant-ops.knownAs');

type Call = Layer['call'] & {[KNOWN_AS]?: string[]};

export function markKnown(className: string, {prototype}: {prototype: unknown}): void {
  ((prototype as {call: Call}).call[KNOWN_AS] ??= []).push(className);
}

const factories = new Set(Object.keys(layers).map(name => name.toLowerCase()));
for (const [className, [layerClass]] of Object.entries(serialization.SerializationMap.getMap().classNameMap)) {
  const isStock = factories.has(className.toLowerCase()) || /^(Model|Functional|Sequential)$/.test(className);
  // Activation functions share the registry, and some names.
  if (isStock && layerClass.prototype instanceof layers.Layer) markKnown(className, layerClass);
}

export function isKnownAs({prototype}: {prototype: unknown}, className: string): boolean {
  const layer = prototype as Partial<Layer>;
  return layer.call !== undefined && knownClassOf(layer as Layer) === className;
}

/**
 * The class name of a layer of tfjs or of this package, and '' for a custom one. The name alone does
 * not tell: a subclass inherits it, and may compute something else.
 */
export function knownClassOf(layer: Layer): string {
  const className = layer.getClassName();
  return (layer.call as Call)[KNOWN_AS]?.includes(className) ? className : '';
}

/** How messages name a layer's class. */
export function describeClass(layer: Layer): string {
  return Object.hasOwn(layer.constructor, 'className') ? layer.getClassName() : layer.constructor.name;
}

/** A layer, and the layers that it wraps or that a model inside it holds. */
export function withInnerLayers(layer: Layer): Layer[] {
  const holder = layer as Partial<Record<'layer' | 'cell', Layer> & Record<'layers' | 'cells', Layer[]>>;
  const inner = [holder.layer, holder.cell, holder.layers, holder.cells].flat();
  return [layer, ...inner.filter(each => each instanceof layers.Layer).flatMap(withInnerLayers)];
}
