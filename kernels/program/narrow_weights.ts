// Levels at their own width: in two's complement, one after another from the lowest bit of the first byte.

/** The fewest bits that hold every level, from 2 to 16. */
export function bitsOf(levels: Int8Array | Int16Array): number {
  const top = 2 ** (8 * levels.BYTES_PER_ELEMENT - 2);
  let used = 1;
  for (let i = 0; i < levels.length && used < top; i++) used |= levels[i] < 0 ? ~levels[i] : levels[i];
  return 33 - Math.clz32(used);
}

export function packLevels(levels: Int8Array | Int16Array, bits: number): Uint8Array {
  const bytes = new Uint8Array(Math.ceil((levels.length * bits) / 8));
  for (let i = 0, bit = 0; i < levels.length; i++, bit += bits) {
    let word = (levels[i] & ((1 << bits) - 1)) << (bit & 7);
    for (let at = Math.floor(bit / 8); word > 0; at++, word >>= 8) bytes[at] |= word;
  }
  return bytes;
}

export function unpackLevels(bytes: Uint8Array, length: number, bits: number): Int8Array | Int16Array {
  const levels = bits > 8 ? new Int16Array(length) : new Int8Array(length);
  for (let i = 0, at = 0, word = 0, held = 0; i < length; i++, word >>= bits, held -= bits) {
    for (; held < bits; held += 8) word |= bytes[at++] << held;
    levels[i] = (word << (32 - bits)) >> (32 - bits);
  }
  return levels;
}
