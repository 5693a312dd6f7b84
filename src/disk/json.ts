/** Editors and PowerShell add byte-order marks, and may save as UTF-16. */
export function parseJson(bytes: Uint8Array): unknown {
  const encoding =
    bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : 'utf-8';
  return JSON.parse(new TextDecoder(encoding, {fatal: true}).decode(bytes));
}
