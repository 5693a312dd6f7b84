import {checkInteger, checkOneOf, fail, show} from '../../kernels/shared/checks.js';
import {checkRangeOptions, type RangeMode} from '../layers/fake_quant.js';
import type {LayerGraph, Step, Value} from '../layers/layer_graph.js';

export interface LayerOverride {
  /** From 2 to 8. */
  weightBits?: number;
  /** The width of the layer's output. */
  activationBits?: number;
  /** Leaves the layer in float. */
  skip?: boolean;
}

/** Each width is 8 bits by default. */
export interface QuantizeModelOptions {
  /** From 2 to 8. */
  weightBits?: number;
  /** From 2 to 16. */
  activationBits?: number;
  /** The width of the model's inputs, which `activationBits` does not lower. */
  inputBits?: number;
  /** Likewise for its logits or other outputs. */
  outputBits?: number;
  /** `'movingAverage'` (the default) or `'learned'`. */
  rangeMode?: RangeMode;
  /** The share of a moving average that each batch leaves; 0.9 by default. */
  momentum?: number;
  /**
   * What to do where tfjs's layers compute something other than Keras's: follow Keras, or with `false`
   * follow tfjs. If it is left out, such layers follow tfjs, with a warning.
   */
  followKeras?: boolean;
  /** By the name of a layer, an input or a nested model. The innermost name wins. */
  overrides?: Record<string, LayerOverride>;
}

export type Settings = Required<Omit<QuantizeModelOptions, 'overrides'>> & {overrides: Map<string, LayerOverride>};

const OP = 'quantizeModel';
const MOST_BITS = new Map(Object.entries({weightBits: 8, activationBits: 16, inputBits: 16, outputBits: 16}));

function checkKeys(what: string, given: unknown, allowed: string[]): void {
  if (typeof given !== 'object' || given === null) fail(OP, `${what} must be an object, got ${show(given)}`);
  for (const [key, value] of Object.entries(given)) {
    if (!allowed.includes(key)) fail(OP, `${what} has no '${key}'; expected one of ${allowed.slice(0, 30).join(', ')}`);
    if (what === 'overrides' || value === undefined) continue;
    const name = what === 'options' ? key : `${what}.${key}`;
    if (MOST_BITS.has(key)) checkInteger(OP, name, value, 2, MOST_BITS.get(key)!);
    if (key === 'skip' || key === 'followKeras') checkOneOf(OP, name, value, [true, false]);
  }
}

/** The names that address a step or a model input, outermost first. */
function namesOf(place: Step | Value): string[] {
  return 'layer' in place ? [...place.parents, place.layer].map(({name}) => name) : [place.symbol.sourceLayer.name];
}

export function settingsOf(options: QuantizeModelOptions, {inputs, steps}: LayerGraph): Settings {
  checkKeys('options', options, [...MOST_BITS.keys(), 'rangeMode', 'momentum', 'followKeras', 'overrides']);
  const {weightBits = 8, activationBits = 8, inputBits = 8, outputBits = 8, overrides = {}} = options;
  checkKeys('overrides', overrides, [...new Set([...inputs, ...steps].flatMap(namesOf))]);
  for (const [name, override] of Object.entries(overrides))
    checkKeys(`overrides.${name}`, override, ['weightBits', 'activationBits', 'skip']);
  return {
    weightBits,
    activationBits,
    inputBits,
    outputBits,
    followKeras: options.followKeras ?? false,
    ...checkRangeOptions(OP, options),
    overrides: new Map(Object.entries(overrides)),
  };
}

/** What the overrides say of a setting for these places. The last to speak wins. */
export function overridden<Key extends keyof LayerOverride>(
  {overrides}: Settings,
  key: Key,
  ...places: (Step | Value)[]
): LayerOverride[Key] {
  return places
    .flatMap(namesOf)
    .reduce<LayerOverride[Key]>((found, name) => overrides.get(name)?.[key] ?? found, undefined);
}
