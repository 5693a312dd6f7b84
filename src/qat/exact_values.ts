import {knownClassOf, withInnerLayers} from '../layers/known_classes.js';
import type {LayerGraph, Step, Value} from '../layers/layer_graph.js';

const READS_EXACTLY = /^((Quantized)?Embedding|CategoryEncoding|Masking)$/;

function hasWeights({layer}: Step): boolean {
  return layer.weights.length > 0 && knownClassOf(layer) !== 'FakeQuant';
}

/**
 * The values that rounding would ruin, each with the reason: indices, what a mask is taken from, and
 * all that they are made of since the last weights. A custom layer may use its inputs that way too,
 * so what reaches it from the model's inputs with no weights between counts as well.
 */
export function exactValues({inputs, steps}: LayerGraph): Map<Value, string> {
  const raw = new Set(inputs);
  for (const step of steps) {
    if (!hasWeights(step) && step.inputs.every(value => raw.has(value))) step.outputs.forEach(value => raw.add(value));
  }
  const exact = new Map<Value, string>();
  for (const step of [...steps].reverse()) {
    const classes = withInnerLayers(step.layer).map(knownClassOf);
    const reader = `'${step.layer.name}'`;
    const inherited = hasWeights(step) ? undefined : step.outputs.map(value => exact.get(value)).find(Boolean);
    const reason = classes.some(name => READS_EXACTLY.test(name))
      ? `${reader} takes indices or a mask from its output`
      : inherited;
    for (const value of step.inputs) {
      if (reason) exact.set(value, reason);
      else if (classes.includes('') && raw.has(value) && !exact.has(value))
        exact.set(value, `the custom layer ${reader} may take indices or a mask from its output`);
    }
  }
  return exact;
}
