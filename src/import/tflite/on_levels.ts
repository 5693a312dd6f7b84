// Some of TensorFlow Lite's kernels take the integers of quantized tensors as they are, whatever their scales.
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import type {LiteOperator} from './file.js';
import {type LiteTensor, WIDTHS} from './tensors.js';
import type {Context} from './op_use.js';
import {endsOf} from './values.js';

/** These move, pick or average integers, and leave it to the converter to give all their tensors one scale. */
const COPYING = new Set(
  `AVERAGE_POOL_2D BATCH_TO_SPACE_ND BROADCAST_TO DEPTH_TO_SPACE EXPAND_DIMS FILL GATHER GATHER_ND MAX_POOL_2D MAXIMUM
  MINIMUM MIRROR_PAD ONE_HOT PACK PAD PADV2 RESHAPE RESIZE_BILINEAR RESIZE_NEAREST_NEIGHBOR REVERSE_V2 SELECT SELECT_V2
  SLICE SPACE_TO_BATCH_ND SPACE_TO_DEPTH SPLIT SPLIT_V SQUEEZE STRIDED_SLICE TILE TOPK_V2 TRANSPOSE UNPACK`.split(
    /\s+/,
  ),
);

/** Scales that are nearer than this share make no difference that is worth a warning. */
const SCALE_TOLERANCE = 0.01;

function copies({name, outputs}: LiteOperator): boolean {
  return COPYING.has(name) || (name === 'CONCATENATION' && outputs[0].type !== 'uint8');
}

function computesOnIntegers({name, inputs}: LiteOperator): boolean {
  return /^(CAST|FLOOR_DIV|FLOOR_MOD|NEG)$/.test(name) || (/^(GREATER|LESS)/.test(name) && inputs[0]?.type === 'int16');
}

function isPerTensor(tensor?: LiteTensor): tensor is LiteTensor & Required<Pick<LiteTensor, 'quantization'>> {
  return tensor?.quantization?.axis === -1;
}

function changesMeaning({name, inputs, outputs}: LiteOperator): boolean {
  const grids = [...inputs, outputs[0]].filter(isPerTensor).map(({quantization}) => quantization);
  const [{scales, zeroPoints}] = grids;
  if (name === 'CAST') return false;
  if (name.startsWith('FLOOR_') || (name === 'NEG' && zeroPoints[0] !== 0)) return true;
  return grids.some(
    each => each.zeroPoints[0] !== zeroPoints[0] || Math.abs(each.scales[0] / scales[0] - 1) > SCALE_TOLERANCE,
  );
}

/** The op with its tensors as its kernel sees them. */
export function asKernelSees(operator: LiteOperator, {values, caveats}: Context): LiteOperator {
  const {name, inputs, outputs} = operator;
  const isPlain = computesOnIntegers(operator) && [...inputs, ...outputs].some(isPerTensor);
  if (!isPlain && !(copies(operator) && isPerTensor(outputs[0]))) return operator;
  if (changesMeaning(operator)) caveats.addScaleIgnoring(name);
  const quantization = isPlain ? undefined : outputs[0].quantization;
  const differs = (tensor?: LiteTensor): tensor is LiteTensor =>
    isPerTensor(tensor) && JSON.stringify(tensor.quantization) !== JSON.stringify(quantization);
  return {
    ...operator,
    inputs: inputs.map(tensor => (differs(tensor) ? values.relabelled(tensor, quantization) : tensor)),
    outputs: isPlain ? outputs.map(tensor => ({...tensor, quantization})) : outputs,
  };
}

/** tfjs holds narrow integers in int32, where they would not wrap around. */
export function wrapped(graph: Graph, x: Ref, tensor: LiteTensor): Ref {
  if (!tensor.type.includes('int') || WIDTHS[tensor.type] > 2) return x;
  const {min, max} = endsOf(tensor);
  const [lowest, count] = [min, max - min + 1].map(value => graph.operandInts([value], []));
  return graph.add('AddV2', [graph.add('FloorMod', [graph.add('Sub', [x, lowest]), count]), lowest]);
}
