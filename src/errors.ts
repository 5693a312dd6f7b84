/** A fault in the user's files or options, as opposed to one in the converter. */
export class ConversionError extends Error {}

export function refuse(message: string): never {
  throw new ConversionError(message);
}

/** Text from a model file, with nothing left in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}]/gu, character => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

export function quoted(text: string): string {
  return `'${printable(text)}'`;
}
