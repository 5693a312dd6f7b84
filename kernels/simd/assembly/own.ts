// Each thread has its own instance of a module, and with it 512 bytes of the memory that no other touches.

/** The loader gives each instance its address. */
declare const OWN: usize;

/** Sixty-four bytes for vectors on their way in or out of registers. */
export function spill(): usize {
  return OWN;
}

/** What `setGrid` sets. */
export function grid(): usize {
  return OWN + 64;
}

/** The arguments of the call that is being played. */
export function playedArguments(): usize {
  return OWN + 192;
}

/** What `setRuns` sets. */
export function runs(): usize {
  return OWN + 240;
}

/** Those of ./functions. No kernel needs both these and the carries. */
export function constants(): usize {
  return OWN + 256;
}

/** Those of a tile's sums, and then their low halves. */
export function carries(): usize {
  return OWN + 256;
}
