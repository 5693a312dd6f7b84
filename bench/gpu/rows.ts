import * as tf from '@tensorflow/tfjs';
import * as ops from 'tfjs-quant-ops';
import {bytes, floats, IMAGE, on, perChannel, perTensor, twin} from '../data.js';
import type {RowMaker} from '../measure.js';
import {denseNet, digitNet, trainingStep} from '../models/training_nets.js';

type Compute = () => tf.Tensor;

/** TensorFlow's formula, from stock ops. */
function composedFakeQuant(x: tf.Tensor, min: tf.Tensor, max: tf.Tensor): tf.Tensor {
  const scale = max.sub(min).div(255);
  const zero = min.div(scale).neg().round().clipByValue(0, 255);
  const low = zero.neg().mul(scale);
  const high = tf.sub(255, zero).mul(scale);
  return x.minimum(high).maximum(low).sub(low).div(scale).sub(zero).add(0.5).floor().mul(scale);
}

export function gpuRows(backend: 'webgl' | 'webgpu'): RowMaker[] {
  const isWebGl = backend === 'webgl';
  const row = (
    work: string,
    peer: string,
    target: {speedUp?: number; cost?: number},
    prepare: () => [ours: Compute, peer: Compute],
  ): RowMaker => [
    `${isWebGl ? 'WebGL' : 'WebGPU'}: ${work}`,
    () => {
      const [ours, theirs] = prepare();
      return {ours: on(backend, 'ours', ours), peers: [{...on(backend, peer, theirs), ...target}]};
    },
  ];
  const webGlTarget = (speedUp: number): {speedUp?: number} => (isWebGl ? {speedUp} : {});
  /** Runs the kernel that the plugin replaced. */
  const stockKernel = (name: string, inputs: tf.NamedTensorMap, attrs: tf.NamedAttrMap): tf.Tensor =>
    tf.engine().runKernel(`Stock${name}`, inputs, attrs);

  const dot = (rows: number): RowMaker =>
    row(
      `DotHybrid [${rows},1024] by [1024,1024]`,
      isWebGl ? 'dequantize and tf.matMul' : 'float32 tf.matMul',
      {speedUp: 1},
      () => {
        const lhs = floats([rows, 1024]);
        const rhs = bytes([1024, 1024]);
        const quantization = perChannel(1024, 1);
        const a = twin(lhs);
        const b = twin(rhs, 'float32');
        const scales = twin(quantization.scales as tf.Tensor);
        return [
          () => ops.uniformQuantizedDotHybrid(lhs, rhs, quantization),
          () => tf.matMul(a, isWebGl ? b.mul(scales) : b),
        ];
      },
    );
  const convolution = (groups: number): RowMaker =>
    row(`int8 ${groups > 1 ? 'depthwise ' : ''}convolution [1,56,56,64], 3x3`, 'stock float32', {}, () => {
      const lhs = bytes([1, 56, 56, 64]);
      const rhs = bytes([3, 3, 64 / groups, 64]);
      const [a, b] = [twin(lhs, 'float32'), twin(rhs, 'float32').reshape([3, 3, 64, -1])] as tf.Tensor4D[];
      const quantizations = [perTensor(0.02, 3), perChannel(64, 3), perTensor(2, -5)] as const;
      const options = {padding: 'same', featureGroupCount: groups} as const;
      return [
        () => ops.uniformQuantizedConvolution(lhs, rhs, ...quantizations, options),
        () => (groups > 1 ? tf.depthwiseConv2d : tf.conv2d)(a, b, 1, 'same'),
      ];
    });
  const training = (name: string, build: () => tf.LayersModel, rangeMode: ops.RangeMode): RowMaker =>
    row(`training step, ${name}, ${rangeMode}`, 'the float step', {cost: 1.5}, () => {
      const float = build();
      return [trainingStep(ops.quantizeModel(float, {rangeMode})), trainingStep(float)];
    });

  return [
    row(`per-channel fake quantization [${IMAGE}]`, 'composed of stock ops', {speedUp: 2}, () => {
      const x = floats(IMAGE);
      const min = floats([16], -1, -0.5);
      const max = floats([16], 0.5, 1);
      const twins = [twin(x), twin(min), twin(max)] as const;
      return [() => ops.fakeQuantWithMinMaxVarsPerChannel(x, min, max), () => composedFakeQuant(...twins)];
    }),
    row(`dilation [${IMAGE}], 5x5`, 'stock', webGlTarget(2), () => {
      const x = floats<tf.Tensor4D>(IMAGE);
      const filter = floats<tf.Tensor3D>([5, 5, 16]);
      const twins = {x: twin(x), filter: twin(filter)};
      return [
        () => ops.dilation2d(x, filter, 1, 'same'),
        () => stockKernel('Dilation2D', twins, {strides: 1, pad: 'same', dilations: 1}),
      ];
    }),
    row(`depthToSpace [${IMAGE}], block 2`, 'stock', webGlTarget(1), () => {
      const x = floats(IMAGE);
      const twins = {x: twin(x)};
      return [
        () => ops.depthToSpace(x, 2),
        () => stockKernel('DepthToSpace', twins, {blockSize: 2, dataFormat: 'NHWC'}),
      ];
    }),
    convolution(1),
    convolution(64),
    dot(64),
    dot(1),
    ...(isWebGl
      ? [
          training('convolutional net', digitNet, 'movingAverage'),
          training('convolutional net', digitNet, 'learned'),
          training('dense net', denseNet, 'movingAverage'),
          training('dense net', denseNet, 'learned'),
        ]
      : []),
  ];
}
