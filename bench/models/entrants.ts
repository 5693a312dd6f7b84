/** The modules in runtimes/. */
export const RUNTIMES = ['tfjs', 'tfjs_layers', 'tfjs_float', 'timed_steps', 'tflite', 'litert', 'onnx'] as const;

/** A runtime, and the file of a model that it runs. */
export interface Entrant {
  name: string;
  runtime: (typeof RUNTIMES)[number];
  file: string;
  integer: boolean;
}

export const OURS: Entrant = {name: 'ours', runtime: 'tfjs_layers', file: 'ours/model.json', integer: true};
/** As a page that only runs the model would import it. */
export const OURS_ALONE: Entrant = {...OURS, runtime: 'tfjs'};
/** With a clock on the steps that threads share. */
export const OURS_TIMED: Entrant = {...OURS, runtime: 'timed_steps'};
export const LITERT_INT8: Entrant = {name: 'LiteRT.js int8', runtime: 'litert', file: 'int8.tflite', integer: true};
export const OURS_ON_TFLITE: Entrant = {...LITERT_INT8, name: 'loadTFLiteModel', runtime: 'tflite'};
const LITERT_DYNAMIC: Entrant = {...LITERT_INT8, name: 'LiteRT.js dynamic range', file: 'dynamic.tflite'};
export const SEQUENCE_PEERS: Entrant[] = [
  LITERT_DYNAMIC,
  {name: 'onnxruntime-web dynamic int8', runtime: 'onnx', file: 'dynamic.onnx', integer: true},
];
/** Our other ways to run the same net. */
export const SEQUENCE_OTHERS: Entrant[] = [
  {...LITERT_DYNAMIC, name: 'loadTFLiteModel', runtime: 'tflite'},
  {name: 'converted, in float', runtime: 'tfjs', file: 'fused/model.json', integer: false},
];
export const PEERS: Entrant[] = [
  {name: 'tfjs wasm, fused float', runtime: 'tfjs_float', file: 'fused/model.json', integer: false},
  LITERT_INT8,
  {name: 'LiteRT.js float', runtime: 'litert', file: 'float.tflite', integer: false},
  {name: 'onnxruntime-web int8', runtime: 'onnx', file: 'int8.onnx', integer: true},
];

/** What a page is asked to measure. */
export interface Job {
  /** The URL of the model's files. */
  folder: string;
  inputShape: number[];
  entrants: Entrant[];
  flags: Record<string, boolean>;
  threads: number;
}
