import type {GraphModel} from '@tensorflow/tfjs-converter';
import {ready} from '@tensorflow/tfjs-core';
import {checkOptions, fail, show} from '../../../kernels/shared/checks.js';
import type {LiteModel} from './file.js';
import {importTflite} from './import_tflite.js';
import {storedTypeOf} from './values.js';
import {toGraphModel} from '../../model/artifacts.js';
import {optimize} from '../../model/pipeline.js';

const OP = 'loadTFLiteModel';

export interface TFLiteOptions {
  /** Which of the file's signatures: by default the only one, or `serving_default`. */
  signature?: string;
  /** The tensors to give in place of the model's outputs. The ops after them are left out. */
  outputs?: string[];
  /** Whether a fused LSTM goes on from its last call. By default each call starts from zero. */
  keepState?: boolean;
}

type Source = string | URL | ArrayBuffer | ArrayBufferView | Blob;

/** Node's modules by a call, since a bundler would try to resolve an import. */
interface NodeProcess {
  getBuiltinModule?(name: 'fs/promises'): {readFile(path: string | URL): Promise<Uint8Array>};
}

/** In Node, a file's URL and any text that is no URL name a file. A page has a location to resolve them against. */
function readFile(source: string | URL): Promise<Uint8Array> | undefined {
  const {process, location} = globalThis as {process?: NodeProcess; location?: unknown};
  const scheme = /^(\w{2,}):/.exec(`${source}`)?.[1];
  if (scheme ? scheme !== 'file' : location) return undefined;
  const reading = process?.getBuiltinModule?.('fs/promises').readFile(scheme ? new URL(source) : source);
  return reading?.catch((error: Error) => fail(OP, `cannot read ${source}: ${error.message}`));
}

async function fetchFile(source: string | URL): Promise<Uint8Array> {
  const response = await fetch(source).catch((error: Error) => fail(OP, `cannot fetch ${source}: ${error.message}`));
  return response.ok
    ? new Uint8Array(await response.arrayBuffer())
    : fail(OP, `${source} answered with status ${response.status}`);
}

function checkChoices({outputs, keepState}: TFLiteOptions): void {
  const isList = Array.isArray(outputs) && outputs.length > 0 && outputs.every(name => typeof name === 'string');
  if (outputs !== undefined && !isList) fail(OP, `outputs must be a list of names, got ${show(outputs)}`);
  if (keepState !== undefined && typeof keepState !== 'boolean')
    fail(OP, `keepState must be true or false, got ${show(keepState)}`);
}

/** tfjs tells an output's shape and dtype only if its op has attributes for them. */
function describeOutputs(model: GraphModel, ends: LiteModel['outputs']): GraphModel {
  const tensors = Object.fromEntries(ends);
  const described = model.outputs.map((output, i) => {
    const tensor = tensors[model.outputNodes[i]];
    return {...output, shape: tensor.shape, dtype: storedTypeOf(tensor)};
  });
  return Object.defineProperty(model, 'outputs', {value: described});
}

async function bytesOf(source: Source): Promise<Uint8Array> {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (typeof source === 'string' || source instanceof URL) return readFile(source) ?? fetchFile(source);
  if (typeof (source as Blob)?.arrayBuffer === 'function') return new Uint8Array(await (source as Blob).arrayBuffer());
  return typeof (source as ArrayBuffer)?.byteLength === 'number'
    ? new Uint8Array(source as ArrayBuffer)
    : fail(OP, `the source must be a URL, a path or the file's bytes, got ${show(source)}`);
}

/**
 * Reads a TensorFlow Lite file as an ordinary graph model, which runs on every backend and can be saved.
 * The source is a URL, the file's bytes, or in Node a path. Integer inputs and outputs are int32 tensors.
 * `model.metadata.quantization` has their scales and zero points.
 *
 * ```js
 * const model = await loadTFLiteModel('model.tflite');
 * ```
 */
export async function loadTFLiteModel(source: Source, options: TFLiteOptions = {}): Promise<GraphModel> {
  checkOptions(OP, options, ['signature', 'outputs', 'keepState']);
  checkChoices(options);
  const [bytes] = await Promise.all([bytesOf(source), ready()]);
  let imported: ReturnType<typeof importTflite>;
  try {
    imported = importTflite(bytes, options, optimize);
  } catch (error) {
    return fail(OP, (error as Error).message);
  }
  for (const warning of imported.caveats.warnings()) console.warn(`${OP}: ${warning}`);
  return describeOutputs(toGraphModel(imported), imported.source.outputs);
}
