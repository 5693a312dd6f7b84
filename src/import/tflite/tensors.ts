// Reads the tensors of a .tflite file into plain objects.
import {show} from '../../../kernels/shared/checks.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {quoted, refuse} from '../../errors.js';
import {bytesOf, decodeWeight, keyOf} from '../../model/weights.js';
import {densified, NARROW_BITS, unpacked} from './expand.js';
import {TENSOR_TYPES} from './names.js';
import {damaged, pick, type Table} from './table.js';

const LARGEST_RANK = 8;
const MOST_ELEMENTS = 2 ** 29;

/** Sparse and narrow constants may expand to this many times the file, or to `LEAST_ROOM`. */
const MOST_EXPANSION = 64;
const LEAST_ROOM = 2 ** 24;

const BLOCKWISE = 2;

/** The types that tfjs can stand in for. */
export const WIDTHS: Record<string, number> = {
  float32: 4,
  float16: 2,
  int32: 4,
  uint8: 1,
  int64: 8,
  bool: 1,
  int16: 2,
  int8: 1,
};

export interface LiteTensor {
  name: string;
  type: string;
  /** With -1 for an open size. Absent if the file does not record even the rank. */
  shape?: number[];
  data?: Uint8Array;
  /** One scale, or one for each slice along `axis`. */
  quantization?: {scales: number[]; zeroPoints: number[]; axis: number};
  /** Whether an op keeps its state in it. */
  isVariable?: boolean;
  /** What it uses that cannot be converted. */
  feature?: string;
}

export type LiteConstant = LiteTensor & {shape: number[]; data: Uint8Array};

export function isConstant(tensor?: LiteTensor): tensor is LiteConstant {
  return tensor?.data !== undefined;
}

function readQuantization(
  table: Table | undefined,
  {name, shape = [], type, data}: LiteTensor,
): LiteTensor['quantization'] {
  const scales = table?.floats(2) ?? [];
  if (scales.length === 0 || !type.includes('int')) return undefined;
  // That is how the interpreter marks plain integers. Weights that are all zeros may have such a scale too.
  if (scales.length === 1 && scales[0] === 0 && !(data && WIDTHS[type] === 1)) return undefined;
  const zeroPoints = table!.longs(3);
  // Old converters give a bias the axis of its kernel.
  const axis = scales.length === 1 ? -1 : shape.length === 1 ? 0 : table!.int(6);
  const reach = type === 'uint8' ? 256 : 2 ** (8 * Math.min(WIDTHS[type] ?? 1, 4) - 1);
  const fits = zeroPoints.every(zero => zero < reach && zero >= (type === 'uint8' ? 0 : -reach));
  if (zeroPoints.length !== scales.length || !fits || (scales.length > 1 && shape[axis] !== scales.length))
    damaged(`the zero points or scales of ${quoted(name)} do not fit it`);
  // A channel of zeros may have a scale of 0.
  if (!scales.every(scale => scale >= 0 && scale < Infinity))
    damaged(`${quoted(name)} has a scale that is negative or not finite`);
  return {scales: scales.map(scale => Math.max(scale, 1e-30)), zeroPoints, axis};
}

/** The sizes that a file records for a tensor that is no constant. */
function recordedShape(table: Table, name: string): number[] | undefined {
  const sizes = table.ints(0);
  const open = table.ints(7);
  // Without `has_rank`, no sizes may mean a scalar or anything else.
  if (sizes.length === 0 && !table.byte(8)) return undefined;
  if (open.length === 0) return sizes;
  const fits = open.length === sizes.length && open.every((size, i) => size === -1 || size === sizes[i]);
  return fits ? open : damaged(`${quoted(name)} has the shape ${show(sizes)}, and also ${show(open.slice(0, 9))}`);
}

/** `width` floats for each scale, for the levels of a matrix. */
function timesBlockScales(levels: Int8Array, width: number, scales: LiteTensor): Uint8Array {
  const {type, data = new Uint8Array()} = scales;
  const count = levels.length / width;
  if (!/^float/.test(type) || data.length !== count * WIDTHS[type])
    damaged('the scales of some blocks do not fit them');
  const quantization = type === 'float16' ? {dtype: 'float16' as const} : undefined;
  const spec = {shape: [count], dtype: 'float32' as const, quantization};
  const {values} = decodeWeight({spec, bytes: data.length, read: () => data})!;
  return bytesOf(Float32Array.from(levels, (level, i) => level * values[Math.floor(i / width)]));
}

export class TensorReader {
  private room: number;

  constructor(
    private readonly buffers: Uint8Array[],
    /** Those of the file, to which it adds what it expands. */
    public bytes: number,
  ) {
    this.room = Math.max(LEAST_ROOM, MOST_EXPANSION * bytes);
  }

  /** Constants that differ only in name, as the steps of an unrolled loop have them, become one. */
  readAll(subgraph: Table): LiteTensor[] {
    const made = new Set([...subgraph.ints(1), ...subgraph.tables(3).flatMap(operator => operator.ints(2))]);
    const constants = new Map<string, LiteTensor>();
    const tables = subgraph.tables(0);
    return tables.map((table, index) => {
      const tensor = this.read(table, made.has(index));
      const details = table.table(4);
      if (details?.byte(4)) return this.ofBlocks(tensor, details, tables);
      if (!tensor.data || tensor.feature || table.table(6)) return tensor;
      const {scales = [], zeroPoints = [], axis} = tensor.quantization ?? {};
      const lists = keyOf(new Float32Array(scales)) + keyOf(new Int32Array(zeroPoints));
      const key = `${table.int(2)} ${table.byte(1)} ${tensor.shape} ${axis} ${lists}`;
      if (!constants.has(key)) constants.set(key, tensor);
      return constants.get(key)!;
    });
  }

  private makeRoom(bytes: number): void {
    this.bytes += bytes;
    if ((this.room -= bytes) < 0) refuse(`sparse and narrow weights expand to over ${MOST_EXPANSION} times the file`);
  }

  /** `isMade` if it is an input or an op's result. Only that tells an empty one from an empty constant. */
  private read(table: Table, isMade: boolean): LiteTensor {
    const name = table.text(3);
    let type = TENSOR_TYPES[table.byte(1)] ?? 'unknown';
    const sizes = table.ints(0);
    const count = sizeOf(sizes);
    let data = pick(this.buffers, table.int(2), 'buffer');
    if (sizes.length > LARGEST_RANK || sizes.some(size => size < 0) || !(count <= MOST_ELEMENTS))
      damaged(
        `${quoted(name)} has the shape ${show(sizes.slice(0, 9))}. The limits are rank ${LARGEST_RANK} and ${MOST_ELEMENTS} elements`,
      );
    if (table.int(10)) return {name, type, feature: 'weights in other files'};
    const sparsity = isMade ? undefined : table.table(6);
    if (sparsity && type in WIDTHS) {
      this.makeRoom(count * WIDTHS[type]);
      data = densified(data, sparsity, sizes, WIDTHS[type]);
    } else if (!sparsity && type in NARROW_BITS && data.length > 0) {
      this.makeRoom(count);
      data = unpacked(data, type, count);
      type = type.replace(/\d/, '8');
    }
    const hasData = data.length > 0 || (count === 0 && !isMade);
    const tensor: LiteTensor = hasData
      ? {name, type, shape: sizes, data}
      : {name, type, shape: recordedShape(table, name)};
    if (!(type in WIDTHS) && (!/^(complex64|variant|resource)$/.test(type) || hasData))
      return {name, type, feature: `${type} tensors`};
    if (data.length > 0 && data.length !== count * WIDTHS[type])
      damaged(`${quoted(name)} has ${data.length} bytes, which is not ${show(sizes)} of ${type}`);
    const quantization = readQuantization(table.table(4), tensor);
    if (quantization && !hasData && (quantization.axis >= 0 || WIDTHS[type] > 2))
      return {...tensor, feature: 'activations that are quantized per axis or to 32 bits'};
    return table.byte(5) ? {name, type, shape: sizes, quantization, isVariable: true} : {...tensor, quantization};
  }

  /** No step has a scale for each block of a row, so such a matrix becomes floats. */
  private ofBlocks({name, type, shape, data}: LiteTensor, quantization: Table, tables: Table[]): LiteTensor {
    const blocks = quantization.byte(4) === BLOCKWISE ? quantization.table(5) : undefined;
    if (!blocks || !data || type !== 'int8' || shape!.length !== 2 || blocks.int(1) > 0)
      return {name, type, feature: 'custom quantization, or blocks with zero points'};
    const width = blocks.int(2);
    if (width < 1 || shape![1] % width !== 0) damaged(`${quoted(name)} has blocks of ${width}`);
    const scales = this.read(pick(tables, blocks.int(0), 'tensor'), false);
    this.makeRoom(4 * data.length);
    const levels = new Int8Array(data.buffer, data.byteOffset, data.length);
    return {name, type: 'float32', shape, data: timesBlockScales(levels, width, scales)};
  }
}
