// The visitor's files. The page imports this too, so it needs no tfjs.

export const MAX_MEGABYTES = 200;

export function namesOf(files: File[]): string {
  const more = files.length > 6 ? ` and ${files.length - 5} more` : '';
  return (
    files
      .slice(0, more ? 5 : 6)
      .map(({name}) => name)
      .join(', ') + more
  );
}

export function isPicture({name}: File): boolean {
  return /\.(png|jpe?g|webp|gif|bmp|avif|heic|tiff?)$/i.test(name);
}

export function isSample(file: File): boolean {
  return isPicture(file) || /\.np[yz]$/i.test(file.name);
}

export function isMainFile({name}: File): boolean {
  return /\.(json|tflite)$/i.test(name);
}

export function checkSize(files: File[]): void {
  const megabytes = Math.ceil(files.reduce((sum, {size}) => sum + size, 0) / 1e6);
  if (megabytes <= MAX_MEGABYTES) return;
  const largest = files.reduce((a, b) => (b.size > a.size ? b : a));
  throw new Error(
    `The files hold ${megabytes} MB and the limit is ${MAX_MEGABYTES} MB. The largest is ${largest.name}.`,
  );
}

export async function bytesOf(file: File): Promise<ArrayBuffer> {
  return file.arrayBuffer().catch(() => {
    throw new Error(`${file.name} could not be read. It may have changed since it was chosen.`);
  });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
