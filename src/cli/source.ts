// Reads any model that the commands convert.
import {closeSync, existsSync, openSync, readFileSync, readSync, statSync} from 'node:fs';
import {PROGRAM_OP} from '../../kernels/program/fields.js';
import type {Caveats} from '../import/caveats.js';
import {dtypeOf} from '../import/dtypes.js';
import {ConversionError, quoted, refuse} from '../errors.js';
import {flatten} from '../import/saved_model/flatten.js';
import {sizesOf} from '../import/saved_model/schema.js';
import {type Endpoint, readSourceModel, type Selection} from '../import/saved_model/source_model.js';
import {isTflite, type LiteModel} from '../import/tflite/file.js';
import {importTflite} from '../import/tflite/import_tflite.js';
import {storedTypeOf} from '../import/tflite/values.js';
import {type Model, savedFormOf} from '../model/artifacts.js';
import type {Graph} from '../model/graph.js';
import {mendStockOps} from '../model/passes/mend_stock_ops.js';
import {resolveSizes} from '../model/passes/resolve_sizes.js';
import {sliceSplits} from '../model/passes/slice_splits.js';

/** tfjs joins all weights into one array as it loads them. */
const MOST_BYTES = 2 ** 31 - 1;

/** An input or an output, as the report tells of it. */
export interface End {
  key: string;
  dtype?: string;
  shape?: number[];
  note?: string;
}

export interface Source extends Model, Record<'inputs' | 'outputs', End[]> {
  title: string;
  bytes: number;
  caveats: Caveats;
}

function endOf({key, dtype, shape}: Endpoint): End {
  const type = dtypeOf(dtype);
  const note = type && type.name !== type.tfjs ? `${type.name} in TensorFlow` : undefined;
  return {key, dtype: type?.tfjs, shape: shape && !shape.unknownRank ? sizesOf(shape) : undefined, note};
}

function liteEndOf([key, tensor]: LiteModel['inputs'][number]): End {
  const {type, shape, quantization} = tensor;
  const grid = quantization
    ? `, with scale ${quantization.scales[0].toPrecision(8)} and zero point ${quantization.zeroPoints[0]}`
    : '';
  return {key, dtype: storedTypeOf(tensor), shape, note: type === storedTypeOf(tensor) ? undefined : type + grid};
}

/** By its mark, or by its name, so that a damaged one is called that. */
function holdsTflite(path: string): boolean {
  if (!existsSync(path) || !statSync(path).isFile()) return false;
  const start = new Uint8Array(8);
  const file = openSync(path, 'r');
  readSync(file, start);
  closeSync(file);
  return isTflite(start) || /\.tflite$/i.test(path);
}

function readTflite(path: string, selection: Selection, finish: (graph: Graph) => void): Source {
  if (selection.tags) refuse('--tags does not apply to a .tflite file');
  const {size} = statSync(path);
  if (size > MOST_BYTES) refuse(`${path} has ${size} bytes, and the limit is ${MOST_BYTES}`);
  const bytes = readFileSync(path);
  if (bytes.toString('latin1', 0, 23) === 'version https://git-lfs')
    refuse(`${path} is a Git LFS pointer. Run "git lfs pull" to fetch the model`);
  try {
    const {source, ...model} = importTflite(bytes, selection, finish);
    const title = `TensorFlow Lite model${source.title ? `, signature ${quoted(source.title)}` : ''}`;
    return {...model, title, bytes: size, inputs: source.inputs.map(liteEndOf), outputs: source.outputs.map(liteEndOf)};
  } catch (error) {
    throw error instanceof ConversionError ? new ConversionError(`${path}: ${error.message}`) : error;
  }
}

/** Between hybrid products no grid depends on a float's last bit, so what lies there may join their program. */
function allowFloatSteps(graph: Graph): void {
  const ops = [...graph.nodes.values()].map(({op}) => op).filter(op => /Quant/.test(op) && op !== PROGRAM_OP);
  graph.takesFloatSteps = ops.length > 0 && ops.every(op => op.endsWith('Hybrid'));
  if (graph.takesFloatSteps) for (const pass of [resolveSizes, sliceSplits]) pass(graph);
}

/** `finish` rewrites the graph. */
export function readSource(path: string, selection: Selection, finish: (graph: Graph) => void = () => {}): Source {
  if (holdsTflite(path)) return readTflite(path, selection, finish);
  if (selection.keepState) refuse('--keep-state applies only to a .tflite file');
  const source = readSourceModel(path, selection);
  const flat = flatten(source);
  const {bytes} = savedFormOf(flat);
  if (bytes > MOST_BYTES) refuse(`the weights claim ${bytes} bytes, and the limit is ${MOST_BYTES}`);
  mendStockOps(flat.graph);
  allowFloatSteps(flat.graph);
  finish(flat.graph);
  return {
    ...flat,
    title: source.title,
    bytes: source.bytes,
    inputs: source.inputs.map(endOf),
    outputs: source.outputs.map(endOf),
  };
}
