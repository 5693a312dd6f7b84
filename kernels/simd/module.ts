import {env} from '@tensorflow/tfjs-core';
import {RELAXED_BINARY, SIMD_BINARY} from './binary.generated.js';

/** Arguments are addresses, counts and flags; ./assembly documents each function. */
export type MicroKernel = (...parameters: number[]) => number;

/** Both modules have these. */
export type ProductKernels = Record<
  'interleave' | 'packUnit' | 'stageLevels' | 'sumChannels' | 'sumProducts',
  MicroKernel
>;

type MicroKernelName =
  | 'addPerTensor'
  | 'addSteps'
  | 'applyOperator'
  | 'bilinearRow'
  | 'clip'
  | 'combineLines'
  | 'copyBlock'
  | 'copyRuns'
  | 'dequantize'
  | 'dequantizeLevels'
  | 'dilateRow'
  | 'fakeQuant'
  | 'fakeQuantGradient'
  | 'findRanges'
  | 'finishHybrid'
  | 'finishSums'
  | 'largestColumnNorm'
  | 'listPixels'
  | 'lookUpLevels'
  | 'lookUpWords'
  | 'narrowLevels'
  | 'nearestRow'
  | 'packRowPair'
  | 'poolRow'
  | 'quantize'
  | 'quantizeImage'
  | 'quantizeLevels'
  | 'rescale'
  | 'scaleSums'
  | 'searchRow'
  | 'setGrid'
  | 'squaredNorm'
  | 'stageRows'
  | 'sumDepthwise'
  | 'sumInFloatOrder'
  | 'widenLevels';

export type SimdModule = Record<MicroKernelName, MicroKernel> & ProductKernels & {memory: WebAssembly.Memory};

/** What the modules call for a level that their floats leave in doubt. */
export type ExactLevel = (feature: number, sum: number) => number;

const FLAGS = {plain: 'QUANT_OPS_SIMD', relaxed: 'QUANT_OPS_RELAXED_SIMD'};

for (const flag of Object.values(FLAGS)) env().registerFlag(flag, () => true);

const compiled = new Map<string, WebAssembly.Module | null>();

function fromHexadecimal(digits: string): Uint8Array<ArrayBuffer> {
  return new Uint8Array(digits.length / 2).map((_, i) => parseInt(digits.slice(2 * i, 2 * i + 2), 16));
}

/** Compiles at first use. Null where the engine or the page's policy rules the module out. */
function instantiate(binary: string, exactLevel: ExactLevel, memory?: WebAssembly.Memory): WebAssembly.Exports | null {
  try {
    if (!compiled.has(binary)) compiled.set(binary, null).set(binary, new WebAssembly.Module(fromHexadecimal(binary)));
    const module = compiled.get(binary);
    return module
      ? new WebAssembly.Instance(module, {finish: {exactLevel}, env: memory ? {memory} : {}}).exports
      : null;
  } catch {
    return null;
  }
}

export function isAllowed(module: keyof typeof FLAGS): boolean {
  return env().getBool(FLAGS[module]);
}

/** A new instance, with a memory of its own. */
export function newSimdModule(exactLevel: ExactLevel = () => 0): SimdModule | null {
  return instantiate(SIMD_BINARY, exactLevel) as SimdModule | null;
}

export interface RelaxedModule {
  kernels: ProductKernels;
  /** What to add to a level so that the kernels read it rightly: 128 where they read no sign. */
  shift: number;
  /** The largest magnitude of a weight whose products are exact. */
  largestWeight: number;
}

/**
 * The specification leaves an engine some choices, and binds it to them. The largest operands show each: whether
 * a value has a sign, and whether a sum of two products is cut to 16 bits, which only smaller weights then escape.
 */
export function newRelaxedModule({memory}: SimdModule, exactLevel: ExactLevel): RelaxedModule | undefined {
  const kernels = instantiate(RELAXED_BINARY, exactLevel, memory) as (ProductKernels & {probe: MicroKernel}) | null;
  if (!kernels) return undefined;
  const isExact = ({shift, largestWeight}: RelaxedModule): boolean =>
    [shift - 128, shift - 1, shift + 127].every(value =>
      [-largestWeight, Math.min(largestWeight, 127)].every(
        weight => kernels.probe(value, weight) === 4 * value * weight,
      ),
    );
  return [128, 127, 64]
    .flatMap(largestWeight => [0, 128].map(shift => ({kernels, shift, largestWeight})))
    .find(isExact);
}
