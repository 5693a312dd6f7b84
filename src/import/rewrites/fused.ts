// TensorFlow's optimizer writes these. Each backend of tfjs fuses other activations, so they are taken apart.
import {biasAdd} from './arithmetic.js';
import type {Rewrite, Site, Value} from './site.js';
import {convolution} from './convolutions.js';

/** The `fused_ops` that convert, joined by commas. */
export const FUSIONS = /^BiasAdd(,(Relu|Relu6|Elu|LeakyRelu))?$/;

function finish(site: Site, sums: Value): Value {
  const bias = site.with({op: 'BiasAdd', inputs: [sums, site.inputs[2]]});
  const biased = biasAdd(bias) ?? site.add('BiasAdd', bias.inputs);
  const [, activation] = site.texts('fused_ops');
  if (activation === 'LeakyRelu') return site.add(activation, [biased], {alpha: site.number('leakyrelu_alpha')});
  return activation ? site.add(activation, [biased]) : biased;
}

function fusedConvolution(site: Site): Value {
  const plain = site.with({op: 'Conv2D', inputs: site.inputs.slice(0, 2)});
  return finish(site, convolution(plain));
}

export const FUSED: Record<string, Rewrite> = {
  _FusedConv2D: fusedConvolution,
  _FusedMatMul: site => finish(site, site.with({op: 'MatMul', inputs: site.inputs.slice(0, 2)}).emit()),
};
