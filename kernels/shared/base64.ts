// Written out, since older React Native has no atob or btoa, and browsers have no Buffer.
import {fail} from './checks.js';

const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

export function encodeBase64(bytes: ArrayLike<number>): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 3) {
    const count = Math.min(bytes.length - at, 3);
    let group = 0;
    for (let i = 0; i < count; i++) {
      const byte = bytes[at + i];
      if (byte !== (byte & 255))
        fail('encodeBase64', `bytes must be integers in [0, 255], got ${byte} at index ${at + i}`);
      group |= byte << (16 - 8 * i);
    }
    for (let i = 0; i < 4; i++) text += i <= count ? DIGITS[(group >> (18 - 6 * i)) & 63] : '=';
  }
  return text;
}

/** Like atob, it skips white space and needs no padding. */
export function decodeBase64(text: string): Uint8Array<ArrayBuffer> {
  const digits = text.replace(/\s/g, '').replace(/==?$/, '');
  if (digits.length % 4 === 1) fail('decodeBase64', `text must hold whole bytes, got ${digits.length} digits`);
  const bytes = new Uint8Array(Math.floor((digits.length * 3) / 4));
  let group = 0;
  for (let i = 0, at = 0; i < digits.length; i++) {
    const value = DIGITS.indexOf(digits[i]);
    if (value < 0) fail('decodeBase64', `text must hold base64 digits, got '${digits[i]}'`);
    group = (group << 6) | value;
    // Each digit but the first of four completes a byte.
    if (i % 4 > 0) bytes[at++] = group >> (6 - 2 * (i % 4));
  }
  return bytes;
}
