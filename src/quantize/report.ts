import type {GraphModel} from '@tensorflow/tfjs-converter';

export interface GraphLayerReport {
  /** The name of its product's node in the source, which `skip` takes. */
  name: string;
  op: string;
  /** A hybrid layer has integer weights and sums, between floats. */
  mode: 'integer' | 'hybrid' | 'float';
  floatReason?: string;
  /**
   * The relative RMS error of its rounded weights and its rounded result together. For a layer that went back to
   * float, the error that it had. Absent for a trained model, whose roundings are part of it.
   */
  error?: number;
}

export interface GraphReport {
  method: 'calibrated' | 'trained' | 'weights';
  layers: GraphLayerReport[];
  /** Each error is the relative RMS error against the source, on the samples kept out of calibration. */
  outputs: {name: string; error?: number}[];
  samples: {calibrated: number; keptOut: number};
  /** Of the saved model: its JSON and its weights. */
  bytes: {before: number; after: number};
  warnings: string[];
}

export const GRAPH_REPORTS = new WeakMap<GraphModel, GraphReport>();
