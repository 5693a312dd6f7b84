import {env} from '@tensorflow/tfjs-core';
import {decodeBase64} from '../shared/base64.js';
import {SIMD_BINARY} from './binary.generated.js';

/** Arguments are addresses, counts and flags; ./assembly documents each function. */
export type MicroKernel = (...parameters: number[]) => number;

type MicroKernelName =
  | 'addPerTensor'
  | 'addSteps'
  | 'clip'
  | 'copyRuns'
  | 'dequantize'
  | 'dilateRow'
  | 'fakeQuant'
  | 'fakeQuantGradient'
  | 'findRanges'
  | 'largestColumnNorm'
  | 'listPixels'
  | 'packRowPair'
  | 'quantize'
  | 'quantizeImage'
  | 'rescale'
  | 'scaleSums'
  | 'searchRow'
  | 'squaredNorm'
  | 'stageRows'
  | 'sumDepthwise'
  | 'sumInFloatOrder'
  | 'sumProducts';

export type SimdModule = Record<MicroKernelName, MicroKernel> & {memory: WebAssembly.Memory};

const FLAG = 'QUANT_OPS_SIMD';

env().registerFlag(FLAG, () => true);

let loaded: SimdModule | null | undefined;

/** The module, compiled at first use. Null where the flag, the engine or the page's policy rules it out. */
export function simdModule(): SimdModule | null {
  if (!env().getBool(FLAG)) return null;
  if (loaded === undefined) {
    try {
      loaded = new WebAssembly.Instance(new WebAssembly.Module(decodeBase64(SIMD_BINARY))).exports as SimdModule;
    } catch {
      loaded = null;
    }
  }
  return loaded;
}
