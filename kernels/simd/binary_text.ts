// A module's bytes as text that gzips almost as well as they do: one character for each of the common ones.

/** These bytes are their own characters: the opcodes of locals, and the letters of names, with more opcodes. */
const isItself = (code: number): boolean => (code >= 32 && code <= 34) || (code >= 65 && code <= 122);

/** The digits follow one another from this character. Alone, the first few are the SIMD prefix, 253, and small numbers. */
const FIRST_DIGIT = 35;
const DIGITS = 86;
const ALONE = 30;
const TURN = 3;

/** Any other byte is a marker and a digit. Each marker adds one more multiple of the digits' count. */
const MARKERS = '{|}';

function spell(byte: number): string {
  if (isItself(byte)) return String.fromCharCode(byte);
  const turned = (byte + TURN) % 256;
  const marker = turned < ALONE ? '' : MARKERS[Math.floor(turned / DIGITS)];
  return marker + String.fromCharCode(FIRST_DIGIT + (turned % DIGITS));
}

export function textOf(bytes: Iterable<number>): string {
  return Array.from(bytes, spell).join('');
}

export function bytesOfText(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const marker = MARKERS.indexOf(text[i]);
    const code = text.charCodeAt(marker < 0 ? i : ++i);
    bytes[length++] = marker < 0 && isItself(code) ? code : DIGITS * Math.max(marker, 0) + code - FIRST_DIGIT - TURN;
  }
  return bytes.subarray(0, length);
}
