import type {Rewrite, Site, Value} from './site.js';
import {cast} from './expressions.js';

/** With a seed, tfjs would draw the same values on every run, and TensorFlow draws new ones. */
function unseeded(site: Site): Value {
  return site.with({attributes: {seed: 0}}).emit();
}

/** tfjs looks for the bounds among the attributes, and gives zeros. */
function uniformIntegers(site: Site): Value {
  const [shape, min, max] = site.inputs;
  const unit = site.add('RandomUniform', [shape], {dtype: {type: 'float32'}});
  const span = site.add('Sub', [max, min]);
  const drawn = cast(site, site.add('Mul', [unit, cast(site, span, 'float32')]), 'int32');
  // A draw just under 1 may round up to it.
  return site.add('AddV2', [site.add('FloorMod', [drawn, span]), min]);
}

export const RANDOM: Record<string, Rewrite> = {
  Multinomial: unseeded,
  RandomStandardNormal: unseeded,
  RandomUniformInt: uniformIntegers,
  TruncatedNormal: unseeded,
};
