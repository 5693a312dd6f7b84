import * as tf from '@tensorflow/tfjs';

export const SIDE = 28;
export const PIXELS = SIDE * SIDE;
export const CLASSES = 10;
/** One size throughout, because WebGL compiles its shaders anew for each shape. */
export const BATCH_SIZE = 100;
const TRAINING_BATCHES = 80;

/** Digits stay bytes until they are used, so they belong to no backend. */
export interface Batch {
  pixels: Uint8Array;
  labels: Uint8Array;
}

export interface Digits {
  training: Batch[];
  heldOut: Batch[];
}

export async function fetchBytes(url: string): Promise<Uint8Array<ArrayBuffer>> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} gave status ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}

export async function fetchDigits(): Promise<Digits> {
  const [pixels, labels] = await Promise.all(['pixels.bin', 'labels.bin'].map(fetchBytes));
  const batches = Array.from({length: Math.floor(labels.length / BATCH_SIZE)}, (_, i) => ({
    pixels: pixels.subarray(i * BATCH_SIZE * PIXELS, (i + 1) * BATCH_SIZE * PIXELS),
    labels: labels.subarray(i * BATCH_SIZE, (i + 1) * BATCH_SIZE),
  }));
  return {training: batches.slice(0, TRAINING_BATCHES), heldOut: batches.slice(TRAINING_BATCHES)};
}

export function toImages(pixels: Uint8Array): tf.Tensor2D {
  const values = new Float32Array(pixels).map(byte => byte / 255);
  return tf.tensor2d(values, [pixels.length / PIXELS, PIXELS]);
}

export function toTargets(labels: Uint8Array): tf.Tensor2D {
  const oneHot = new Float32Array(labels.length * CLASSES);
  labels.forEach((label, i) => (oneHot[i * CLASSES + label] = 1));
  return tf.tensor2d(oneHot, [labels.length, CLASSES]);
}
