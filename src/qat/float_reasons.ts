import {isFakeQuant} from '../layers/fake_quant.js';
import {describeClass, knownClassOf} from '../layers/known_classes.js';
import {isQuantizedKernel} from '../layers/quantized_kernels.js';
import {rearrangementOf} from './export/float_layers.js';
import {type LayerGraph, soleConsumer, type Step, type Value} from './layer_graph.js';
import {classify} from './layer_kinds.js';

function mergesIntegers({layer, inputs, outputs}: Step): boolean {
  const {rank} = outputs[0].symbol;
  return /^(Add|Concatenate)$/.test(knownClassOf(layer)) && inputs.every(({symbol}) => symbol.rank === rank);
}

function floatReason(step: Step, onGrid: boolean, exact: Map<Value, string>): string | undefined {
  const {layer, inputs, outputs} = step;
  const {kind, reason} = classify(step);
  const before = inputs[0].producer?.layer;
  // Placement puts a quantizer after every quantized kernel, unless a batch normalization folds into it.
  if (kind === 'quantizer' || isQuantizedKernel(layer) || (before && isQuantizedKernel(before))) return undefined;
  if (kind === 'float') return reason;
  if (exact.has(outputs[0]) && !onGrid) return exact.get(outputs[0]);
  if (kind === 'relu') return 'no integer layer reads its output';
  const next = soleConsumer(outputs[0]);
  if (kind === 'kernel' || (kind === 'mixing' && !(onGrid && next && isFakeQuant(next.layer))))
    return exact.get(outputs[0]) ?? 'it was skipped';
  if (!onGrid) return 'its input is float';
  const isInteger = kind === 'moving' ? rearrangementOf(step) : mergesIntegers(step);
  return isInteger ? undefined : `${describeClass(layer)} is exported in float, on dequantized values`;
}

/** Why the export runs steps in float. It is read from a quantized model's layers, so it holds for a reloaded one. */
export function floatReasons({steps}: LayerGraph, exact: Map<Value, string>): Map<Step, string> {
  const onGrid = new Set<Value>();
  const reasons = new Map<Step, string>();
  for (const step of steps) {
    const {kind} = classify(step);
    const inputsOnGrid = step.inputs.every(value => onGrid.has(value));
    if (kind === 'quantizer' || (kind === 'moving' && inputsOnGrid)) onGrid.add(step.outputs[0]);
    const reason = floatReason(step, inputsOnGrid, exact);
    if (reason) reasons.set(step, reason);
  }
  return reasons;
}
