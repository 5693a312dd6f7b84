// What the page and its worker say to each other.
import type {io} from '@tensorflow/tfjs';
import type {GraphReport} from 'tfjs-quant-ops';

export const BACKENDS = {wasm: 'WebAssembly', webgl: 'WebGL', webgpu: 'WebGPU', cpu: 'CPU'};

export type Backend = keyof typeof BACKENDS;

/** The values that black and white become, for each channel or for all. */
export type PixelRange = [black: number[], white: number[]];

export interface QuantizeSettings {
  samples: File[];
  /** Without one, the input's own holds, or else 0 to 1. */
  inputRange?: PixelRange;
  maxError?: number;
}

/** A worker serves one request. Without `quantize` it only describes the model. */
export interface Request {
  model: File[];
  quantize?: QuantizeSettings;
}

export interface Port {
  name: string;
  dtype?: string;
  /** -1 for a size that the model leaves open. */
  shape?: number[];
  /** Where the model's file tells it. */
  range?: PixelRange;
}

export interface OpUse {
  op: string;
  count: number;
  supplier: 'plugin' | 'tfjs' | 'nobody';
}

export interface Description {
  /** Of the model's main file. */
  name: string;
  kind: 'graph model' | 'layers model' | 'TensorFlow Lite model';
  bytes: number;
  inputs: Port[];
  outputs: Port[];
  ops: OpUse[];
}

/** The source's time and the result's, in ms, or why there are none. */
export type Times = [before: number, after: number] | string;

export interface Finding {
  name: string;
  score: number;
  /** Top, left, bottom and right, as shares of the picture. */
  corners?: number[];
}

/** What a model makes of a picture. */
export interface Answer {
  /** How its outputs were read. */
  reading: string;
  findings: Finding[];
  mask?: {height: number; width: number; classes: Uint8Array};
}

export type Reply =
  | {type: 'progress'; activity: string; share?: number}
  | {type: 'described'; description: Description}
  | {type: 'quantized'; report: GraphReport; artifacts: io.ModelArtifacts}
  | {type: 'answered'; name: string; picture: ImageBitmap; answers: Answer[]}
  | {type: 'timed'; backend: Backend; times: Times; threads: number}
  | {type: 'done'}
  | {type: 'failed'; message: string};
