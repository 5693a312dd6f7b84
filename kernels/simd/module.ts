import {env} from '@tensorflow/tfjs-core';
import {RELAXED_BINARY, SIMD_BINARY} from './binary.generated.js';
import {bytesOfText, textOf} from './binary_text.js';
import type {Parts, RelaxedKernels} from './link.js';

const FLAGS = {plain: 'QUANT_OPS_SIMD', relaxed: 'QUANT_OPS_RELAXED_SIMD'};

for (const flag of Object.values(FLAGS)) env().registerFlag(flag, () => true);

export function isAllowed(module: keyof typeof FLAGS): boolean {
  return env().getBool(FLAGS[module]);
}

/**
 * A module says whether the memory that it imports is shared. These are the end of the import's name and its limits as
 * built, with no maximum, and as shared with a maximum of 2 GiB. All have one length, so nothing else in the binary moves.
 */
const MEMORY_IMPORT = {
  built: [121, 2, 1, 0, 128, 128, 2],
  unshared: [121, 2, 0, 128, 128, 128, 0],
  shared: [121, 2, 3, 0, 128, 128, 2],
};

/** A shared memory takes addresses for its maximum at once, and a phone may not have the first. In pages. */
const SHARED_MAXIMUMS = [32768, 8192];

const compiled = new Map<string, WebAssembly.Module | undefined>();

function orNothing<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** Compiles at first use. Nothing where the engine or the page's policy rules the module out. */
function compile(built: string, shared: boolean): WebAssembly.Module | undefined {
  const binary = built.replace(textOf(MEMORY_IMPORT.built), () =>
    textOf(MEMORY_IMPORT[shared ? 'shared' : 'unshared']),
  );
  if (!compiled.has(binary))
    compiled.set(
      binary,
      orNothing(() => new WebAssembly.Module(bytesOfText(binary))),
    );
  return compiled.get(binary);
}

function newMemory(shared: boolean): WebAssembly.Memory | undefined {
  if (!shared) return orNothing(() => new WebAssembly.Memory({initial: 1}));
  for (const maximum of SHARED_MAXIMUMS) {
    const memory = orNothing(() => new WebAssembly.Memory({initial: 1, maximum, shared}));
    if (memory) return memory;
  }
  return undefined;
}

/** A new memory with its modules, if they can be had. Only programs use the relaxed one. */
export function newParts({shared = false, relaxed = false} = {}): Parts | undefined {
  const plain = compile(SIMD_BINARY, shared);
  const memory = plain && newMemory(shared);
  return memory && {memory, plain, relaxed: relaxed ? compile(RELAXED_BINARY, shared) : undefined};
}

/** How this engine's relaxed dot product behaves. */
export interface RelaxedTraits {
  /** What to add to a level so that the kernels read it rightly: 128 where they read no sign. */
  shift: number;
  /** The largest magnitude of a weight whose products are exact. */
  largestWeight: number;
}

/**
 * The specification leaves an engine some choices, and binds it to them. The largest operands show each: whether
 * a value has a sign, and whether a sum of two products is cut to 16 bits, which only smaller weights then escape.
 */
export function traitsOf({probe}: RelaxedKernels): RelaxedTraits | undefined {
  const isExact = ({shift, largestWeight}: RelaxedTraits): boolean =>
    [shift - 128, shift - 1, shift + 127].every(value =>
      [-largestWeight, Math.min(largestWeight, 127)].every(weight => probe(value, weight) === 4 * value * weight),
    );
  return [128, 127, 64].flatMap(largestWeight => [0, 128].map(shift => ({shift, largestWeight}))).find(isExact);
}
