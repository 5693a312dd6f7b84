// Joins the compiled modules to a memory. Workers do the same, so nothing here needs tfjs.

/** Arguments are addresses, counts and flags; ./assembly documents each function. */
export type MicroKernel = (...parameters: number[]) => number;

/** The kernels of a recorded call that both modules have... */
export const PLAYED_PRODUCT_KERNELS = ['interleave', 'stageLevels', 'sumChannels', 'sumProducts'] as const;

/** ...and all that the plain one has. Each takes 3 to 11 integers, and gives nothing. */
export const PLAYED_KERNELS = [
  ...PLAYED_PRODUCT_KERNELS,
  'aggregate',
  'applyFunction',
  'applyOperator',
  'bilinearRow',
  'combineLines',
  'copyBlock',
  'dequantizeLevels',
  'dilateRow',
  'fillLevels',
  'finishHybrid',
  'finishSums',
  'gatherRows',
  'lookUpLevels',
  'lookUpWords',
  'multiplyFloats',
  'narrowLevels',
  'nearestRow',
  'poolRow',
  'quantizeLevels',
  'quantizeOverRange',
  'quantizeWidely',
  'redoLargeRow',
  'searchRow',
  'setGrid',
  'setRuns',
  'sumInRuns',
  'widenLevels',
] as const;

type DirectKernel =
  | 'addPerTensor'
  | 'addSteps'
  | 'clip'
  | 'copyRuns'
  | 'dequantize'
  | 'fakeQuant'
  | 'fakeQuantGradient'
  | 'findRanges'
  | 'largestColumnNorm'
  | 'listPixels'
  | 'packRowPair'
  | 'packUnit'
  | 'play'
  | 'playPiece'
  | 'quantize'
  | 'quantizeImage'
  | 'rescale'
  | 'scaleSums'
  | 'squaredNorm'
  | 'stageRows'
  | 'sumDepthwise'
  | 'sumInFloatOrder';

export type PlainKernels = Record<(typeof PLAYED_KERNELS)[number] | DirectKernel, MicroKernel>;
export type RelaxedKernels = Record<(typeof PLAYED_PRODUCT_KERNELS)[number] | 'packUnit' | 'probe', MicroKernel>;

export const MOST_THREADS = 64;

/** See assembly/own.ts. */
const OWN_BYTES = 512;

/** The micro-kernels keep the bytes below this for themselves. */
export const FIRST_ADDRESS = MOST_THREADS * OWN_BYTES;

/** A memory, and the modules that were compiled for its kind: shared or not. */
export interface Parts {
  memory: WebAssembly.Memory;
  plain: WebAssembly.Module;
  relaxed?: WebAssembly.Module;
}

export interface Linked {
  memory: WebAssembly.Memory;
  plain: PlainKernels;
  relaxed?: RelaxedKernels;
}

/** One thread's instances. The player's table has the plain kernels, and then the relaxed ones. */
export function link(parts: Parts, thread: number): Linked {
  const {memory} = parts;
  const table = new WebAssembly.Table({
    element: 'anyfunc',
    initial: PLAYED_KERNELS.length + PLAYED_PRODUCT_KERNELS.length,
  });
  const imports = {env: {memory, table}, own: {OWN: thread * OWN_BYTES}};
  const plain = new WebAssembly.Instance(parts.plain, imports).exports as PlainKernels;
  const relaxed = parts.relaxed && (new WebAssembly.Instance(parts.relaxed, imports).exports as RelaxedKernels);
  PLAYED_KERNELS.forEach((name, place) => table.set(place, plain[name]));
  if (relaxed) PLAYED_PRODUCT_KERNELS.forEach((name, place) => table.set(PLAYED_KERNELS.length + place, relaxed[name]));
  return {memory, plain, relaxed};
}
