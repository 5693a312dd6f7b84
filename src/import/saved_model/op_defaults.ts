import type {Attributes} from '../rewrites/site.js';

const IMAGE = {data_format: 'NHWC'};
const VOLUME = {data_format: 'NDHWC'};
const CONVOLUTION = {...IMAGE, dilations: [1, 1, 1, 1]};
const NORMALIZATION = {...IMAGE, epsilon: 0.0001, is_training: true};
const COMPLEX = {type: 'complex64'} as const;

/**
 * TensorFlow's defaults, for a frozen graph, which may leave them out and has no op definitions. It lists those
 * that change a result and are not zero, false or empty. A test compares it with TensorFlow's definitions.
 */
export const OP_DEFAULTS = new Map(
  Object.entries<Attributes>({
    AvgPool: IMAGE,
    AvgPool3D: VOLUME,
    BiasAdd: IMAGE,
    CombinedNonMaxSuppression: {clip_boxes: true},
    Complex: {Tout: COMPLEX},
    ComplexAbs: {T: COMPLEX},
    Conv2D: CONVOLUTION,
    Conv2DBackpropInput: CONVOLUTION,
    Conv3D: {...VOLUME, dilations: [1, 1, 1, 1, 1]},
    CropAndResize: {method: 'bilinear'},
    DepthwiseConv2dNative: CONVOLUTION,
    FFT: {Tcomplex: COMPLEX},
    FusedBatchNorm: NORMALIZATION,
    FusedBatchNormV2: NORMALIZATION,
    FusedBatchNormV3: NORMALIZATION,
    IFFT: {Tcomplex: COMPLEX},
    IRFFT: {Tcomplex: COMPLEX},
    Imag: {T: COMPLEX},
    ImageProjectiveTransformV3: {fill_mode: 'CONSTANT'},
    LRN: {depth_radius: 5, bias: 1, alpha: 1, beta: 0.5},
    LeakyRelu: {alpha: 0.2},
    MaxPool: IMAGE,
    MaxPool3D: VOLUME,
    OneHot: {axis: -1},
    RFFT: {Tcomplex: COMPLEX},
    Range: {Tidx: {type: 'int32'}},
    Real: {T: COMPLEX},
    StaticRegexReplace: {replace_global: true},
    StringSplit: {skip_empty: true},
    TopKV2: {sorted: true},
    _FusedConv2D: {...CONVOLUTION, leakyrelu_alpha: 0.2},
    _FusedMatMul: {leakyrelu_alpha: 0.2},
  }),
);
