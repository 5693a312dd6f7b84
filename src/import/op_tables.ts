import {PROGRAM_OP} from '../../kernels/program/fields.js';
import {GRAPH_OPS} from '../nodes/nodes.js';

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

/** TensorFlow's ops that convert to stock ops. test/convert/stock_ops.test.ts runs each against TensorFlow's answers. */
export const STOCK_OPS = words(`
  Abs Acos Acosh Add AddN AddV2 All Any ArgMax ArgMin Asin Asinh Atan Atan2 Atanh AvgPool AvgPool3D BatchMatMul
  BatchMatMulV2 BatchMatMulV3 BatchToSpaceND BiasAdd Bincount Bitcast BroadcastArgs BroadcastTo Cast Ceil ClipByValue
  CombinedNonMaxSuppression
  Complex ComplexAbs Concat ConcatV2 Conv2D Conv2DBackpropInput Conv3D Cos Cosh CropAndResize Cumprod Cumsum
  DenseBincount DepthwiseConv2dNative Div DivNoNan Einsum Elu Equal Erf Erfc EuclideanNorm Exp ExpandDims Expm1 FFT
  Fill Floor FloorDiv FloorMod FusedBatchNorm FusedBatchNormV2 FusedBatchNormV3 Gather GatherNd GatherV2 Greater
  GreaterEqual IFFT IRFFT Imag ImageProjectiveTransformV3 Inv IsFinite IsInf IsNan LRN LeakyRelu Less LessEqual
  LinSpace ListDiff Log Log1p LogSoftmax LogicalAnd LogicalNot LogicalOr LowerBound MatMul MatrixBandPart Max MaxPool
  MaxPool3D MaxPoolWithArgmax Maximum Mean Min Minimum MirrorPad Mul Multinomial Neg NonMaxSuppressionV2
  NonMaxSuppressionV3 NonMaxSuppressionV4 NonMaxSuppressionV5 NotEqual OneHot OnesLike Pack Pad PadV2 Pow Prod RFFT
  RandomStandardNormal RandomUniform RandomUniformInt Range Rank Real RealDiv Reciprocal Relu Relu6 Reshape
  ResizeBilinear ResizeNearestNeighbor ResourceGather Reverse ReverseV2 Rint Round Rsqrt ScatterNd Select SelectV2
  Selu Shape ShapeN Sigmoid Sign Sin Sinh Size Slice Softmax Softplus Softsign SpaceToBatchND SparseFillEmptyRows
  SparseReshape SparseSegmentMean SparseSegmentSum SparseToDense Split SplitV Sqrt Square SquaredDifference Squeeze
  StaticRegexReplace StridedSlice StringNGrams StringSplit StringToHashBucketFast Sub Sum Tan Tanh
  TensorScatterUpdate Tile TopKV2 Transpose TruncatedNormal Unique UniqueV2 Unpack UpperBound Where ZerosLike
  _FusedConv2D _FusedMatMul`);

export const ACCEPTED_OPS = new Set([...STOCK_OPS, ...GRAPH_OPS.filter(op => op !== PROGRAM_OP)]);

/** The lists that loops fill. tfjs has these as they are. */
export const LIST_OPS =
  words(`EmptyTensorList TensorListFromTensor TensorListGetItem TensorListLength TensorListPushBack
  TensorListReserve TensorListSetItem TensorListStack`);

const ANY_TYPE = 'Concat ConcatV2 ExpandDims Pack Rank Reshape Shape ShapeN Size Squeeze';

/** Those that take strings. */
export const STRING_OPS = new Set(
  words(`${ANY_TYPE} Equal Fill GatherNd NotEqual Slice SparseToDense StridedSlice Tile
    Unique UniqueV2 Unpack`),
);

/** Those that take complex numbers. */
export const COMPLEX_OPS = new Set(
  words(`${ANY_TYPE} Add AddV2 Cast ComplexAbs Imag Mul OnesLike Real Sub Transpose ZerosLike`),
);

/** Output `i` of these is their input `i`, in inference. */
export const PASS_THROUGH = new Set(
  words(`Identity IdentityN StopGradient PreventGradient Snapshot CheckNumerics CheckNumericsV2 EnsureShape GuaranteeConst
    ReadVariableOp PlaceholderWithDefault Print _Retval`),
);

const RANGE_GRADIENTS = 'backprops_wrt_input backprop_wrt_min backprop_wrt_max';
const NORMALIZED = 'y batch_mean batch_variance reserve_space_1 reserve_space_2 reserve_space_3';

/** Inside a function an output goes by its name. These are the accepted ops that have several. */
export const OUTPUT_NAMES = new Map(
  Object.entries({
    CombinedNonMaxSuppression: 'nmsed_boxes nmsed_scores nmsed_classes valid_detections',
    FakeQuantWithMinMaxVarsGradient: RANGE_GRADIENTS,
    FakeQuantWithMinMaxVarsPerChannelGradient: RANGE_GRADIENTS,
    FusedBatchNorm: NORMALIZED,
    FusedBatchNormV2: NORMALIZED,
    FusedBatchNormV3: NORMALIZED,
    ListDiff: 'out idx',
    MaxPoolWithArgmax: 'output argmax',
    NonMaxSuppressionV4: 'selected_indices valid_outputs',
    NonMaxSuppressionV5: 'selected_indices selected_scores valid_outputs',
    QuantizeAndDequantizeV4Grad: 'input_backprop input_min_backprop input_max_backprop',
    QuantizeV2: 'output output_min output_max',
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
export const ASYNC_OPS = /^(NonMaxSuppressionV\d|Where|ListDiff|While|If|.*TensorList.*)$/;

export const CHANGES_VARIABLE = /^(Assign(Add|Sub)?VariableOp|ResourceScatter.*|ResourceStridedSliceAssign)$/;

/** What the stock converter handles and this one does not, by the ops that it takes. */
export const FEATURES: [string, RegExp][] = [
  [
    'this control flow',
    /^((Stateless)?Case|Switch|Merge|Enter|Exit|NextIteration|LoopCond|.*TensorList.*|TensorArray.*)$/,
  ],
  ['tables', /^(.*HashTable.*|LookupTable.*|InitializeTable.*)$/],
];
