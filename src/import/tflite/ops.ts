// The ops without weights, in TensorFlow's ops.
import {type Ref, refOf} from '../../model/node.js';
import {ACTIVATIONS, addPrelu} from '../activations.js';
import type {Attributes} from '../rewrites/site.js';
import {ARITHMETIC} from './arithmetic_ops.js';
import {CONTROL} from './control_ops.js';
import {DETECTION} from './detection_ops.js';
import {IMAGES} from './image_ops.js';
import {sequenceLstm} from './lstm.js';
import {MEDIAPIPE} from './mediapipe_ops.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';
import {SOUND} from './sound_ops.js';
import {VARIABLES} from './variable_ops.js';
import {PRODUCTS} from './weighted_ops.js';
import {computedTypeOf} from './values.js';

/** By their count of inputs. Each is TensorFlow's op of the same name in camel case, or the one after its colon. */
const ALIKE = [
  `ABS CEIL COS ELU EXP FLOOR LOG LOG_SOFTMAX LOGICAL_NOT LOGISTIC:Sigmoid RANK RELU RELU6 ROUND RSQRT SHAPE SIGN SIN
  SQRT SQUARE TANH ZEROS_LIKE`,
  `ARG_MAX ARG_MIN ATAN2 BROADCAST_ARGS BROADCAST_TO EQUAL EXPAND_DIMS FLOOR_MOD GATHER_ND GREATER GREATER_EQUAL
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

function several(use: OpUse, op: string, inputs: Ref[], attributes: Attributes, typed = 0): Ref[] {
  const node = use.emit(op, inputs, attributes, typed);
  return use.operator.outputs.map((_, i) => refOf(node, i));
}

function stridedSlice(use: OpUse): Ref {
  const [x, begin, given, strides] = use.inputs(4);
  const end = use.flag(5) ? use.write('AddV2', begin, given) : given;
  const masks = ['begin', 'end', 'ellipsis', 'new_axis', 'shrink_axis'].map((name, field) => [
    `${name}_mask`,
    use.int(field),
  ]);
  return use.emit('StridedSlice', [x, begin, end, strides], Object.fromEntries(masks));
}

function reshape(use: OpUse): Ref {
  const sizes = use.operator.inputs[1];
  const hasShape = sizes?.type === 'int32' && (sizes.shape?.length ?? 1) === 1;
  const given = use.operator.options?.ints(0) ?? [];
  // Old converters write [0] for a scalar.
  return use.emit('Reshape', [use.input(), hasShape ? use.input(1) : use.graph.ints(`${given}` === '0' ? [] : given)]);
}

function normalize(use: OpUse): Ref {
  const {write, graph} = use;
  const squares = use.emit('Sum', [write('Square', use.input()), graph.ints([-1])], {keep_dims: true});
  return use.activated(write('RealDiv', use.input(), write('Maximum', write('Sqrt', squares), 1e-6)), 0);
}

const OTHERS: Record<string, Translation> = {
  CUMSUM: use => use.emit('Cumsum', use.inputs(2), {exclusive: use.flag(0), reverse: use.flag(1)}),
  L2_NORMALIZATION: normalize,
  UNIDIRECTIONAL_SEQUENCE_LSTM: sequenceLstm,

  RELU_N1_TO_1: use => use.write('ClipByValue', use.input(), -1, 1),
  RELU_0_TO_1: use => use.write('ClipByValue', use.input(), 0, 1),
  LEAKY_RELU: use => use.emit('LeakyRelu', use.inputs(1), {alpha: use.float(0)}),
  PRELU(use) {
    if (use.isInteger()) throw new Unsupported('of integers with no scale');
    return addPrelu(use.graph, use.input(), use.input(1), use.tensor(0).shape ?? []);
  },
  GELU: use => ACTIVATIONS.get(use.flag(0) ? 'gelu_new' : 'gelu')!(use.write, use.input()),
  HARD_SWISH: use =>
    use.write('Mul', use.write('Mul', use.input(), use.write('Relu6', use.write('AddV2', use.input(), 3))), 1 / 6),
  SOFTMAX: use => use.emit('Softmax', [use.float(0) === 1 ? use.input() : use.write('Mul', use.input(), use.float(0))]),

  // Rounding to the result's grid is all that these do.
  QUANTIZE: use => use.input(),
  DEQUANTIZE: use => use.input(),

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

export const TRANSLATIONS = new Map([
  ...alike,
  ...[PRODUCTS, ARITHMETIC, IMAGES, SOUND, CONTROL, VARIABLES, DETECTION, MEDIAPIPE, OTHERS].flatMap(topic =>
    Object.entries(topic),
  ),
]);
