import type {GraphModel} from '@tensorflow/tfjs-converter';
import {ready} from '@tensorflow/tfjs-core';
import {checkOptions, fail, show} from '../../../kernels/shared/checks.js';
import {importTflite} from './import_tflite.js';
import {toGraphModel} from '../../model/artifacts.js';
import {optimize} from '../../model/pipeline.js';

const OP = 'loadTFLiteModel';

export interface TFLiteOptions {
  /** Which of the file's signatures: by default the only one, or `serving_default`. */
  signature?: string;
}

type Source = string | URL | ArrayBuffer | ArrayBufferView | Blob;

async function bytesOf(source: Source): Promise<Uint8Array> {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (typeof source === 'string' || source instanceof URL) {
    const response = await fetch(source).catch((error: Error) => fail(OP, `cannot fetch ${source}: ${error.message}`));
    return response.ok
      ? new Uint8Array(await response.arrayBuffer())
      : fail(OP, `${source} answered with status ${response.status}`);
  }
  if (typeof (source as Blob)?.arrayBuffer === 'function') return new Uint8Array(await (source as Blob).arrayBuffer());
  return typeof (source as ArrayBuffer)?.byteLength === 'number'
    ? new Uint8Array(source as ArrayBuffer)
    : fail(OP, `the source must be a URL or the file's bytes, got ${show(source)}`);
}

/**
 * Reads a TensorFlow Lite file as an ordinary graph model, which runs on every backend and can be saved.
 * Integer inputs and outputs are int32 tensors. `model.metadata.quantization` has their scales and zero points.
 *
 * ```js
 * const model = await loadTFLiteModel('model.tflite');
 * ```
 */
export async function loadTFLiteModel(source: Source, options: TFLiteOptions = {}): Promise<GraphModel> {
  checkOptions(OP, options, ['signature']);
  const [bytes] = await Promise.all([bytesOf(source), ready()]);
  let imported: ReturnType<typeof importTflite>;
  try {
    imported = importTflite(bytes, options.signature, optimize);
  } catch (error) {
    return fail(OP, (error as Error).message);
  }
  for (const warning of imported.caveats.warnings()) console.warn(`${OP}: ${warning}`);
  return toGraphModel(imported);
}
