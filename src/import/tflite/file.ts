// Reads one signature of a .tflite file into plain objects, and checks that they fit together.
import {show} from '../../../kernels/shared/checks.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {quoted, refuse} from '../../errors.js';
import {DEEPEST_CONTROL_FLOW} from '../loops/open_forms.js';
import {BUILTIN_OPS, TENSOR_TYPES} from './names.js';
import {damaged, Table} from './table.js';

const LARGEST_RANK = 8;
const MOST_ELEMENTS = 2 ** 29;
const MOST_OPS = 100_000;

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

export interface LiteOperator {
  name: string;
  /** An optional input may be absent. */
  inputs: (LiteTensor | undefined)[];
  outputs: LiteTensor[];
  options?: Table;
  subgraphs: LiteSubgraph[];
}

export interface LiteSubgraph extends Record<'tensors' | 'inputs' | 'outputs', LiteTensor[]> {
  operators: LiteOperator[];
}

export interface LiteModel {
  /** Of the signature. */
  title?: string;
  inputs: [key: string, LiteTensor][];
  outputs: [key: string, LiteTensor][];
  operators: LiteOperator[];
}

export function isTflite(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(4, 8)) === 'TFL3';
}

function pick<T>(list: T[], index: number, what: string): T {
  return list[index] ?? damaged(`it names ${what} ${index}, and has ${list.length}`);
}

function readQuantization(
  table: Table | undefined,
  {name, shape = [], type, data}: LiteTensor,
): LiteTensor['quantization'] {
  const scales = table?.floats(2) ?? [];
  if (scales.length === 0 || !type.includes('int')) return undefined;
  // That is how the interpreter marks plain integers. Weights that are all zeros may have such a scale too.
  if (`${scales}` === '0' && !(data && WIDTHS[type] === 1)) return undefined;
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

/** `isMade` if it is an input or an op's result. Only that tells an empty one from an empty constant. */
function readTensor(table: Table, buffers: Uint8Array[], isMade: boolean): LiteTensor {
  const name = table.text(3);
  const type = TENSOR_TYPES[table.byte(1)] ?? 'unknown';
  const sizes = table.ints(0);
  const data = pick(buffers, table.int(2), 'buffer');
  if (sizes.length > LARGEST_RANK || sizes.some(size => size < 0) || !(sizeOf(sizes) <= MOST_ELEMENTS))
    damaged(
      `${quoted(name)} has the shape ${show(sizes.slice(0, 9))}. The limits are rank ${LARGEST_RANK} and ${MOST_ELEMENTS} elements`,
    );
  const hasData = data.length > 0 || (sizeOf(sizes) === 0 && !isMade);
  const tensor: LiteTensor = hasData
    ? {name, type, shape: sizes, data}
    : {name, type, shape: recordedShape(table, name)};
  if (!(type in WIDTHS) && (!/^(complex64|variant)$/.test(type) || hasData))
    return {name, type, feature: `${type} tensors`};
  if (table.table(6)) return {name, type, feature: 'sparse weights'};
  if (table.int(10)) return {name, type, feature: 'weights in other files'};
  if (table.table(4)?.byte(4)) return {name, type, feature: 'blockwise or custom quantization'};
  if (data.length > 0 && data.length !== sizeOf(sizes) * WIDTHS[type])
    damaged(`${quoted(name)} has ${data.length} bytes, which is not ${show(sizes)} of ${type}`);
  const quantization = readQuantization(table.table(4), tensor);
  if (quantization && !hasData && (quantization.axis >= 0 || WIDTHS[type] > 2))
    return {...tensor, feature: 'activations that are quantized per axis or to 32 bits'};
  return table.byte(5) ? {name, type, shape: sizes, quantization, isVariable: true} : {...tensor, quantization};
}

/** Constants that differ only in name, as the steps of an unrolled loop have them, become one. */
function readTensors(subgraph: Table, buffers: Uint8Array[]): LiteTensor[] {
  const made = new Set([...subgraph.ints(1), ...subgraph.tables(3).flatMap(operator => operator.ints(2))]);
  const constants = new Map<string, LiteTensor>();
  return subgraph.tables(0).map((table, index) => {
    const tensor = readTensor(table, buffers, made.has(index));
    if (!tensor.data || tensor.feature) return tensor;
    const key = JSON.stringify([table.int(2), tensor.type, tensor.shape, tensor.quantization]);
    if (!constants.has(key)) constants.set(key, tensor);
    return constants.get(key)!;
  });
}

function opNameOf(code: Table): string {
  const number = Math.max(code.byte(0), code.int(3));
  return BUILTIN_OPS[number] === 'CUSTOM' ? `custom ${code.text(1)}` : (BUILTIN_OPS[number] ?? `builtin op ${number}`);
}

/** By their ops, how many subgraphs the first options name. */
const CALLED: Record<string, number> = {WHILE: 2, IF: 2};

/** A subgraph is read anew for each op that calls it, so that each call has its own tensors. */
class SubgraphReader {
  private readonly opNames: string[];
  private readonly subgraphs: Table[];
  private ops = 0;

  constructor(
    root: Table,
    private readonly buffers: Uint8Array[],
  ) {
    this.opNames = root.tables(1).map(opNameOf);
    this.subgraphs = root.tables(2);
  }

  read(index: number, depth: number): LiteSubgraph {
    if (depth > DEEPEST_CONTROL_FLOW) refuse(`loops and branches are nested more than ${DEEPEST_CONTROL_FLOW} deep`);
    const subgraph = pick(this.subgraphs, index, 'subgraph');
    const tensors = readTensors(subgraph, this.buffers);
    const tensorAt = (place: number): LiteTensor => pick(tensors, place, 'tensor');
    const tables = subgraph.tables(3);
    if ((this.ops += tables.length) > MOST_OPS) refuse(`the model has ${this.ops} ops, and the limit is ${MOST_OPS}`);
    const operators = tables.map((table): LiteOperator => {
      const name = pick(this.opNames, table.int(0), 'op code');
      const options = table.table(4);
      return {
        name,
        inputs: table.ints(1).map(place => (place === -1 ? undefined : tensorAt(place))),
        outputs: table.ints(2).map(tensorAt),
        options,
        subgraphs: Array.from({length: CALLED[name] ?? 0}, (_, field) =>
          this.read(options?.int(field) ?? 0, depth + 1),
        ),
      };
    });
    return {tensors, operators, inputs: subgraph.ints(1).map(tensorAt), outputs: subgraph.ints(2).map(tensorAt)};
  }
}

function chooseSignature(signatures: Table[], wanted?: string): Table | undefined {
  const keys = signatures.map(each => each.text(2));
  const at = keys.indexOf(wanted ?? (keys.length === 1 ? keys[0] : 'serving_default'));
  if (at >= 0 || (wanted === undefined && keys.length === 0)) return signatures[at];
  const listed = keys.map(quoted).join(', ') || 'none';
  return refuse(
    wanted === undefined
      ? `the model has several signatures. Name one of ${listed}`
      : `the model has no signature ${quoted(wanted)}. It has ${listed}`,
  );
}

export function readLiteModel(bytes: Uint8Array, signatureName?: string): LiteModel {
  if (!isTflite(bytes)) refuse("the file is not a TensorFlow Lite model: it lacks the mark 'TFL3'");
  const root = Table.rootOf(bytes);
  if (root.int(0) !== 3) refuse(`the file has version ${root.int(0)} of the schema, and only version 3 is read`);
  const buffers = root.tables(4).map(buffer => {
    // A large model keeps its weights after the flatbuffer.
    const start = buffer.long(1);
    const length = buffer.long(2);
    if (start > 1 && start + length > bytes.length) damaged('its weights lie past its end');
    return start > 1 ? bytes.subarray(start, start + length) : buffer.bytes(0);
  });
  const signature = chooseSignature(root.tables(7), signatureName);
  const main = new SubgraphReader(root, buffers).read(signature?.int(4) ?? 0, 0);
  const [inputs, outputs] = [main.inputs, main.outputs].map((tensors, end): LiteModel['inputs'] =>
    signature
      ? signature
          .tables(end)
          .map((entry): [string, LiteTensor] => [entry.text(0), pick(main.tensors, entry.int(1), 'tensor')])
          .sort(([a], [b]) => (a < b ? -1 : 1))
      : tensors.map(tensor => [tensor.name, tensor]),
  );
  if (outputs.length === 0) damaged('it has no outputs');
  return {title: signature?.text(2), inputs, outputs, operators: main.operators};
}
