export type {ConvolutionOptions, DimensionNumbers} from '../../kernels/shared/convolution.js';
export type {QuantizeMode} from '../../kernels/shared/range_rules.js';
export type {
  DequantizeOptions,
  QuantizeAndDequantizeOptions,
  QuantizedType,
  QuantizeV2Options,
} from '../../kernels/shared/ranged.js';
export type {DataFormat} from '../../kernels/shared/shuffle.js';
export {depthToSpace} from './depth_to_space.js';
export {fakeQuantWithMinMaxArgs, fakeQuantWithMinMaxVars, fakeQuantWithMinMaxVarsPerChannel} from './fake_quant.js';
export {dilation2d, erosion2d} from './morphology.js';
export {QINT32, QINT8, QINT8_NARROW, type Quantization, QUINT8} from './quantization.js';
export {
  dequantize,
  quantizeAndDequantizeV2,
  quantizeAndDequantizeV3,
  quantizeAndDequantizeV4,
  quantizeV2,
} from './ranged.js';
export {spaceToDepth} from './space_to_depth.js';
export {uniformDequantize} from './uniform_dequantize.js';
export {uniformQuantize} from './uniform_quantize.js';
export {uniformQuantizedAdd} from './uniform_quantized_add.js';
export {uniformQuantizedClipByValue} from './uniform_quantized_clip_by_value.js';
export {uniformQuantizedConvolution} from './uniform_quantized_convolution.js';
export {uniformQuantizedConvolutionHybrid} from './uniform_quantized_convolution_hybrid.js';
export {uniformQuantizedDot} from './uniform_quantized_dot.js';
export {uniformQuantizedDotHybrid} from './uniform_quantized_dot_hybrid.js';
export {uniformRequantize} from './uniform_requantize.js';
