// The ops without weights, in TensorFlow's ops.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {type Ref, refOf} from '../../model/node.js';
import {onImageAxes} from '../../model/windows.js';
import {ACTIVATIONS, addPrelu} from '../layers/activations.js';
import type {Attributes} from '../rewrites/site.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';
import {PRODUCTS, windowOf} from './products.js';
import {computedTypeOf} from './values.js';

/** By their count of inputs. Each is TensorFlow's op of the same name in camel case, or the one after its colon. */
const ALIKE = [
  `ABS CEIL COS ELU EXP FLOOR LOG LOG_SOFTMAX LOGICAL_NOT LOGISTIC:Sigmoid NEG RANK RELU RELU6 ROUND RSQRT SHAPE SIGN SIN
  SQRT SQUARE TANH ZEROS_LIKE`,
  `ARG_MAX ARG_MIN ATAN2 BROADCAST_ARGS BROADCAST_TO EQUAL EXPAND_DIMS FLOOR_DIV FLOOR_MOD GATHER_ND GREATER GREATER_EQUAL
  LESS LESS_EQUAL LOGICAL_AND LOGICAL_OR MAXIMUM MINIMUM NOT_EQUAL PAD POW REVERSE_V2 SQUARED_DIFFERENCE TILE TRANSPOSE`,
  'BATCH_TO_SPACE_ND:BatchToSpaceND PADV2:PadV2 SLICE SPACE_TO_BATCH_ND:SpaceToBatchND',
];

function camelCase(name: string): string {
  return name.replace(/([A-Z])([A-Z]*\d*)_?/g, (_, first: string, rest: string) => first + rest.toLowerCase());
}

const alike = ALIKE.flatMap((names, i) =>
  names.split(/\s+/).map((entry): [string, Translation] => {
    const [name, op = camelCase(name)] = entry.split(':');
    return [name, use => use.emit(op, use.inputs(i + 1))];
  }),
);

function arithmetic(op: string): Translation {
  return use =>
    use.activated(
      use.emit(op === 'RealDiv' && computedTypeOf(use.tensor(0)) === 'int32' ? 'Div' : op, use.inputs(2)),
      0,
    );
}

function reduction(op: string): Translation {
  return use => use.emit(op, use.inputs(2), {keep_dims: use.flag(0)});
}

function pool(op: string): Translation {
  return use => {
    const window = [use.size(4), use.size(3)];
    if (sizeOf(window) * use.tensor(0, 4).shape[3] > 2 ** 26)
      throw new Unsupported('with a window of over 2^26 values');
    return use.activated(use.emit(op, use.inputs(1), {...windowOf(use), ksize: onImageAxes(window)}), 5);
  };
}

function resize(op: string, field: number): Translation {
  return use => use.emit(op, use.inputs(2), {align_corners: use.flag(field), half_pixel_centers: use.flag(field + 1)});
}

function several(use: OpUse, op: string, inputs: Ref[], attributes: Attributes, typed = 0): Ref[] {
  const node = use.emit(op, inputs, attributes, typed);
  return use.operator.outputs.map((_, i) => refOf(node, i));
}

function stridedSlice(use: OpUse): Ref {
  if (use.flag(5)) throw new Unsupported('with ends that are offsets');
  const masks = ['begin', 'end', 'ellipsis', 'new_axis', 'shrink_axis'].map((name, field) => [
    `${name}_mask`,
    use.int(field),
  ]);
  return use.emit('StridedSlice', use.inputs(4), Object.fromEntries(masks));
}

function reshape(use: OpUse): Ref {
  const hasShape = use.operator.inputs[1]?.shape.length === 1 && use.tensor(1).type === 'int32';
  const given = use.operator.options?.ints(0) ?? [];
  // Old converters write [0] for a scalar.
  return use.emit('Reshape', [use.input(), hasShape ? use.input(1) : use.graph.ints(`${given}` === '0' ? [] : given)]);
}

function cast(use: OpUse): Ref {
  const [from, to] = [use.tensor(0), use.operator.outputs[0]];
  if (from.quantization || to.quantization || !/^(float32|int32|int64|bool)$/.test(to.type))
    throw new Unsupported(`to ${to.type}, or of quantized values`);
  return use.emit('Cast', use.inputs(1), {SrcT: {type: computedTypeOf(from)}, DstT: {type: computedTypeOf(to)}});
}

function normalize(use: OpUse): Ref {
  const {write, graph} = use;
  const squares = use.emit('Sum', [write('Square', use.input()), graph.ints([-1])], {keep_dims: true});
  return use.activated(write('RealDiv', use.input(), write('Maximum', write('Sqrt', squares), 1e-6)), 0);
}

const OTHERS: Record<string, Translation> = {
  ADD: arithmetic('AddV2'),
  SUB: arithmetic('Sub'),
  MUL: arithmetic('Mul'),
  DIV: arithmetic('RealDiv'),
  ADD_N: use => use.inputs().reduce((total, x) => use.emit('AddV2', [total, x])),
  MEAN: reduction('Mean'),
  SUM: reduction('Sum'),
  REDUCE_MAX: reduction('Max'),
  REDUCE_MIN: reduction('Min'),
  REDUCE_PROD: reduction('Prod'),
  REDUCE_ANY: reduction('Any'),
  REDUCE_ALL: reduction('All'),
  CUMSUM: use => use.emit('Cumsum', use.inputs(2), {exclusive: use.flag(0), reverse: use.flag(1)}),
  L2_NORMALIZATION: normalize,
  AVERAGE_POOL_2D: pool('AvgPool'),
  MAX_POOL_2D: pool('MaxPool'),
  RESIZE_BILINEAR: resize('ResizeBilinear', 2),
  RESIZE_NEAREST_NEIGHBOR: resize('ResizeNearestNeighbor', 0),

  RELU_N1_TO_1: use => use.write('ClipByValue', use.input(), -1, 1),
  RELU_0_TO_1: use => use.write('ClipByValue', use.input(), 0, 1),
  LEAKY_RELU: use => use.emit('LeakyRelu', use.inputs(1), {alpha: use.float(0)}),
  PRELU: use => addPrelu(use.graph, use.input(), use.input(1), use.tensor(0).shape),
  GELU: use => ACTIVATIONS.get(use.flag(0) ? 'gelu_new' : 'gelu')!(use.write, use.input()),
  HARD_SWISH: use =>
    use.write('Mul', use.write('Mul', use.input(), use.write('Relu6', use.write('AddV2', use.input(), 3))), 1 / 6),
  SOFTMAX: use => use.emit('Softmax', [use.float(0) === 1 ? use.input() : use.write('Mul', use.input(), use.float(0))]),

  // Rounding to the result's grid is all that these do.
  QUANTIZE: use => use.input(),
  DEQUANTIZE: use => use.input(),
  CAST: cast,

  RESHAPE: reshape,
  SQUEEZE: use => use.emit('Squeeze', use.inputs(1), {squeeze_dims: use.operator.options?.ints(0) ?? []}),
  STRIDED_SLICE: stridedSlice,
  CONCATENATION(use) {
    const parts = use.inputs();
    return use.activated(use.emit('ConcatV2', [...parts, use.graph.ints([use.int(0)], [])], {N: parts.length}), 1);
  },
  PACK: use => use.emit('Pack', use.inputs(), {axis: use.int(1)}),
  UNPACK: use => several(use, 'Unpack', use.inputs(1), {num: use.operator.outputs.length, axis: use.int(1)}),
  SPLIT: use => several(use, 'Split', use.inputs(2), {num_split: use.operator.outputs.length}, 1),
  SPLIT_V: use => several(use, 'SplitV', use.inputs(3), {num_split: use.operator.outputs.length}),
  TOPK_V2: use => several(use, 'TopKV2', use.inputs(2), {sorted: true}),
  MIRROR_PAD: use => use.emit('MirrorPad', use.inputs(2), {mode: use.flag(0) ? 'SYMMETRIC' : 'REFLECT'}),
  SPACE_TO_DEPTH: use => use.emit('SpaceToDepth', use.inputs(1), {block_size: use.size(0)}),
  DEPTH_TO_SPACE: use => use.emit('DepthToSpace', use.inputs(1), {block_size: use.size(0)}),
  SELECT: use => use.emit('Select', use.inputs(3), {}, 1),
  SELECT_V2: use => use.emit('SelectV2', use.inputs(3), {}, 1),
  FILL: use => use.emit('Fill', use.inputs(2), {}, 1),
  RANGE: use => use.emit('Range', use.inputs(3), {Tidx: {type: computedTypeOf(use.tensor(0))}}),
  ONE_HOT: use => use.emit('OneHot', use.inputs(4), {axis: use.int(0)}, 2),
};

export const TRANSLATIONS = new Map([...alike, ...Object.entries({...PRODUCTS, ...OTHERS})]);
