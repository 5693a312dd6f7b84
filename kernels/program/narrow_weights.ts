// Levels at their own width: in two's complement, one after another from the lowest bit of the first byte.

/** The fewest bits that hold every level, from 2 to 8. */
export function bitsOf(levels: Int8Array): number {
  let used = 1;
  for (let i = 0; i < levels.length && used < 64; i++) used |= levels[i] < 0 ? ~levels[i] : levels[i];
  return 33 - Math.clz32(used);
}

export function packLevels(levels: Int8Array, bits: number): Uint8Array {
  const bytes = new Uint8Array(Math.ceil((levels.length * bits) / 8));
  for (let i = 0, bit = 0; i < levels.length; i++, bit += bits) {
    const word = (levels[i] & ((1 << bits) - 1)) << (bit & 7);
    bytes[bit >>> 3] |= word;
    if (word > 255) bytes[(bit >>> 3) + 1] = word >> 8;
  }
  return bytes;
}

export function unpackLevels(bytes: Uint8Array, length: number, bits: number): Int8Array {
  const levels = new Int8Array(length);
  for (let i = 0, bit = 0; i < length; i++, bit += bits) {
    const word = bytes[bit >>> 3] | (bytes[(bit + bits - 1) >>> 3] << 8);
    levels[i] = (word << (32 - bits - (bit & 7))) >> (32 - bits);
  }
  return levels;
}
