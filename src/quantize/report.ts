import type {GraphModel} from '@tensorflow/tfjs-converter';

export interface GraphLayerReport {
  /** The name of its convolution or matrix product in the source, which `skip` takes. */
  name: string;
  /** The op of that node. */
  op: string;
  /** A hybrid layer has integer weights and sums, and gives floats. */
  mode: 'integer' | 'hybrid' | 'float';
  /** The bits of its weights, and of the input that it multiplies them with. Absent if it stays float. */
  weightBits?: number;
  inputBits?: number;
  /** Why it stays float, if it does. */
  floatReason?: string;
  /**
   * The relative RMS error of its rounded weights and its rounded result together. For a layer that went back to
   * float, the error that it had. Absent for a trained model, whose roundings are part of it.
   */
  error?: number;
}

export interface GraphReport {
  /** From samples, from fake quantization in the model, or from its weights alone. */
  method: 'calibrated' | 'trained' | 'weights';
  /** One for each convolution and matrix product. */
  layers: GraphLayerReport[];
  /**
   * Each error is the relative RMS error against the source, on the samples kept out of calibration. Where `judgedOn`
   * is set, it is that of the worst of an output's parts, or of the values that its last choice is made from.
   */
  outputs: {name: string; error?: number; judgedOn?: 'parts' | 'before a choice'; isEstimate?: boolean}[];
  /** How many set the ranges, and how many measured the error. With no data, `madeUp` inputs estimate it. */
  samples: {calibrated: number; keptOut: number; madeUp?: number};
  /** Of the saved model: its JSON and its weights. */
  bytes: {before: number; after: number};
  /** What was printed on the console. */
  warnings: string[];
}

export const GRAPH_REPORTS = new WeakMap<GraphModel, GraphReport>();
