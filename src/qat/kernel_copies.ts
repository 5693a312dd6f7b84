import type {serialization} from '@tensorflow/tfjs-core';
import type {SymbolicTensor} from '@tensorflow/tfjs-layers';
import {exceedsOne} from '../../kernels/stock/gradients/dilated.js';
import type {Layer} from '../layers/base.js';
import {QUANTIZED_KERNELS} from '../layers/quantized_kernels.js';
import {QUANTIZED_WEIGHTS} from '../layers/quantized_weights.js';
import {innerConfig, weightsOf} from '../layers/copying.js';
import type {LayerCopies} from './layer_copies.js';
import type {Step} from '../layers/layer_graph.js';

/**
 * Applies the quantized copy of a dense or convolution layer, without its activation. A separable
 * convolution becomes two layers, as it is two integer ops; `between` quantizes what they pass on.
 * `className` is that of the float layer to stand in for.
 */
export function applyQuantizedKernel(
  copies: LayerCopies,
  step: Step,
  input: SymbolicTensor,
  {className, weightBits}: {className: string; weightBits: number},
  between: (x: SymbolicTensor) => SymbolicTensor,
): SymbolicTensor {
  const config: serialization.ConfigDict = {...innerConfig(step.layer), activation: 'linear', weightBits};
  if (className !== 'SeparableConv2D') {
    const Quantized = QUANTIZED_KERNELS[className as keyof typeof QUANTIZED_KERNELS];
    return copies.applyCopy(step, [input], common => new Quantized({...config, ...common}))[0];
  }
  const [depthwiseKernel, ...pointwiseWeights] = weightsOf(step.layer);
  const depthwise = {...config, useBias: false, depthMultiplier: depthwiseKernel.shape[3]};
  const pointwise = {
    ...config,
    kernelSize: 1,
    strides: 1,
    dilationRate: 1,
    kernelRegularizer: config.pointwiseRegularizer,
    kernelConstraint: config.pointwiseConstraint,
  };
  const Depthwise = QUANTIZED_KERNELS[exceedsOne(config.dilationRate) ? 'DilatedDepthwiseConv2D' : 'DepthwiseConv2D'];
  const [filtered] = copies.applyCopy(
    step,
    [input],
    common => new Depthwise({...depthwise, ...common}),
    [depthwiseKernel],
    '_depthwise',
  );
  return copies.applyCopy(
    step,
    [between(filtered)],
    common => new QUANTIZED_KERNELS.Conv2D({...pointwise, ...common}),
    pointwiseWeights,
  )[0];
}

/** Applies a copy of an embedding or a recurrent layer, with quantized weights. */
export function applyQuantizedWeights(
  copies: LayerCopies,
  step: Step,
  inputs: SymbolicTensor[],
  weightBits: number,
): SymbolicTensor[] {
  const {layer} = step;
  const Quantized = QUANTIZED_WEIGHTS.get(
    layer.getClassName(),
  ) as unknown as serialization.SerializableConstructor<Layer>;
  return copies.applyCopy(step, inputs, common =>
    Quantized.fromConfig(Quantized, {...innerConfig(layer), weightBits, ...common}),
  );
}
