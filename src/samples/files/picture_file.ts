import {readFileSync, statSync} from 'node:fs';
import {printable, refuse} from '../../errors.js';
import type {Pixels} from './pixels.js';

const MOST_PIXELS = 50e6;
const MOST_BYTES = 2 ** 28;

export const PICTURE_FORMATS = 'JPEG, PNG, WebP, GIF or AVIF';

export function hasPictureName(path: string): boolean {
  return /\.(jpe?g|jfif|png|webp|gif|avif)$/i.test(path);
}

/** It holds native code, so it is loaded only when a picture is read. */
async function loadSharp(): Promise<typeof import('sharp').default> {
  try {
    return (await import('sharp')).default;
  } catch (error) {
    return refuse(
      `pictures need the package sharp, which did not load. Give a .npy file instead. ${(error as Error).message}`,
    );
  }
}

/** Upright and in sRGB, as a browser shows it. The content decides the format, since files are often misnamed. */
export async function readPicture(path: string): Promise<Pixels> {
  const {size} = statSync(path);
  if (size > MOST_BYTES) refuse(`${printable(path)} has ${size} bytes, and the limit is ${MOST_BYTES}`);
  const sharp = await loadSharp();
  const bytes = readFileSync(path);
  try {
    const picture = sharp(bytes, {limitInputPixels: MOST_PIXELS, failOn: 'error', autoOrient: true});
    const {format} = await picture.metadata();
    if (!/^(jpeg|png|webp|gif|heif)$/.test(format)) throw new Error(`it is ${format.toUpperCase()}`);
    const {data, info} = await picture.toColourspace('srgb').ensureAlpha().raw().toBuffer({resolveWithObject: true});
    return {width: info.width, height: info.height, data};
  } catch (error) {
    const [cause] = (error as Error).message.split('\n');
    const limit = /pixel limit/.test(cause) ? ` of ${MOST_PIXELS}` : '';
    return refuse(`${printable(path)} cannot be read as ${PICTURE_FORMATS}: ${printable(cause)}${limit}`);
  }
}
