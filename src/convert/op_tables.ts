import {GRAPH_OPS} from '../graph/nodes.js';

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

/** What tfjs-converter 4.22 runs, less control flow and tables. A test compares it with the package. */
export const TFJS_OPS = words(`
  Abs Acos Acosh Add AddN AddV2 All Any ArgMax ArgMin Asin Asinh Atan Atan2 Atanh AvgPool AvgPool3D BatchMatMul
  BatchMatMulV2 BatchToSpaceND BiasAdd Bincount BitwiseAnd BroadcastArgs BroadcastTo Cast Ceil ClipByValue Complex
  ComplexAbs Concat ConcatV2 Const Conv1D Conv2D Conv2DBackpropInput Conv3D Cos Cosh CropAndResize Cumprod Cumsum
  DenseBincount DepthToSpace DepthwiseConv2d DepthwiseConv2dNative Dilation2D Div DivNoNan Einsum Elu EnsureShape Equal
  Erf EuclideanNorm Exp ExpandDims Expm1 FFT FakeQuantWithMinMaxVars Fill Floor FloorDiv FloorMod FusedBatchNorm
  FusedBatchNormV2 FusedBatchNormV3 FusedDepthwiseConv2dNative Gather GatherNd GatherV2 Greater GreaterEqual IFFT IRFFT
  Identity IdentityN Imag ImageProjectiveTransformV3 IsFinite IsInf IsNan LRN LeakyRelu Less LessEqual LinSpace ListDiff
  Log Log1p LogSoftmax LogicalAnd LogicalNot LogicalOr LowerBound MatMul MatrixBandPart Max MaxPool MaxPool3D
  MaxPoolWithArgmax Maximum Mean Min Minimum MirrorPad Mod Mul Multinomial Neg NoOp NonMaxSuppressionV2
  NonMaxSuppressionV3 NonMaxSuppressionV4 NonMaxSuppressionV5 NotEqual OneHot Ones OnesLike Pack Pad PadV2 Placeholder
  PlaceholderWithDefault Pow Prelu Print Prod RFFT RaggedGather RaggedRange RaggedTensorToTensor RandomStandardNormal
  RandomUniform RandomUniformInt Range Rank Real RealDiv Reciprocal Relu Relu6 Reshape ResizeBilinear
  ResizeNearestNeighbor Reverse ReverseV2 Round Rsqrt ScatterNd Select SelectV2 Selu Shape ShapeN Sigmoid Sign Sin Sinh
  Size Slice Snapshot Softmax Softplus SpaceToBatchND SparseFillEmptyRows SparseReshape SparseSegmentMean
  SparseSegmentSum SparseToDense Split SplitV Sqrt Square SquaredDifference Squeeze StaticRegexReplace StopGradient
  StridedSlice StringNGrams StringSplit StringToHashBucketFast Sub Sum Tan Tanh TensorScatterUpdate Tile TopKV2
  Transpose TruncatedNormal Unique UniqueV2 Unpack UpperBound Where Zeros ZerosLike _FusedConv2D _FusedMatMul`);

export const RUNNABLE_OPS = new Set([...TFJS_OPS, ...GRAPH_OPS]);

/** Output `i` of these is their input `i`, in inference. */
export const PASS_THROUGH = new Set(
  words(`Identity IdentityN StopGradient PreventGradient Snapshot CheckNumerics CheckNumericsV2 EnsureShape GuaranteeConst
    ReadVariableOp PlaceholderWithDefault _Retval`),
);

const RANGE_GRADIENTS = 'backprops_wrt_input backprop_wrt_min backprop_wrt_max';
const NORMALIZED = 'y batch_mean batch_variance reserve_space_1 reserve_space_2 reserve_space_3';

/** Inside a function an output goes by its name. These are the runnable ops that have several. */
export const OUTPUT_NAMES = new Map(
  Object.entries({
    FakeQuantWithMinMaxVarsGradient: RANGE_GRADIENTS,
    FakeQuantWithMinMaxVarsPerChannelGradient: RANGE_GRADIENTS,
    FusedBatchNorm: NORMALIZED,
    FusedBatchNormV2: NORMALIZED,
    FusedBatchNormV3: NORMALIZED,
    ListDiff: 'out idx',
    MaxPoolWithArgmax: 'output argmax',
    NonMaxSuppressionV4: 'selected_indices valid_outputs',
    NonMaxSuppressionV5: 'selected_indices selected_scores valid_outputs',
    RaggedGather: 'output_nested_splits output_dense_values',
    RaggedRange: 'rt_nested_splits rt_dense_values',
    SparseFillEmptyRows: 'output_indices output_values empty_row_indicator reverse_index_map',
    SparseReshape: 'output_indices output_shape',
    StringNGrams: 'ngrams ngrams_splits',
    StringSplit: 'indices values shape',
    TopKV2: 'values indices',
    Unique: 'y idx',
    UniqueV2: 'y idx',
  }).map(([op, names]) => [op, words(names)]),
);

/** tfjs runs these only through `executeAsync`. */
export const ASYNC_OPS = /^(NonMaxSuppressionV\d|Where|ListDiff)$/;

export const CHANGES_VARIABLE = /^(Assign(Add|Sub)?VariableOp|ResourceScatter.*|ResourceStridedSliceAssign)$/;

/** What the stock converter handles and this one does not, by the ops that it takes. */
export const FEATURES: [string, RegExp][] = [
  [
    'control flow',
    /^((Stateless)?(While|If|Case)|Switch|Merge|Enter|Exit|NextIteration|LoopCond|.*TensorList.*|TensorArray.*)$/,
  ],
  ['tables', /^(.*HashTable.*|LookupTable.*|InitializeTable.*)$/],
];
