import type {serialization} from '@tensorflow/tfjs-core';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import type {Write} from '../activations.js';

/** One use of a layer with one output. `x` and `shape` are those of its first input. */
export interface LayerUse {
  graph: Graph;
  write: Write;
  className: string;
  config: serialization.ConfigDict;
  inputs: Ref[];
  /** With -1 for an open size. */
  shapes: number[][];
  x: Ref;
  shape: number[];
  /** Float constants, in the order of their making. */
  weights: Ref[];
}

/** Spells a layer in TensorFlow's ops, or gives nothing if these settings have no such form. */
export type Translation = (use: LayerUse) => Ref | undefined;
