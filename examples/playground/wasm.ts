import * as tf from '@tensorflow/tfjs';
import {setWasmPaths} from '@tensorflow/tfjs-backend-wasm';
import {setThreadCount} from 'tfjs-quant-ops';

/** Comes before the wasm backend starts. Gives the count of threads that int8 layers run on. */
export async function setUpWasm(): Promise<number> {
  setWasmPaths('wasm/');
  // The stock backend makes its workers from a function's text, which does not survive this site's minifier.
  tf.env().set('WASM_HAS_MULTITHREAD_SUPPORT', false);
  return crossOriginIsolated ? setThreadCount() : 1;
}
