// What a streaming model keeps from call to call. The first input of each node is a weight, which owns the state.
import type {GraphNode} from '@tensorflow/tfjs-converter';
import {dispose, keep, type Tensor} from '@tensorflow/tfjs-core';
import {whenDisposed} from './when_disposed.js';

/** Takes the owner and a first value, and gives what the last call kept in its `slot`, or else that value. */
export const RECALL_NODE = 'QuantOpsRecall';

/** Takes the owner, a value for each of its `slots`, and the model's outputs. It keeps the values and gives the outputs. */
export const KEEP_NODE = 'QuantOpsKeep';

/** A key that every copy of this package knows. */
const STATE = Symbol.for('tfjs-quant-ops.state');

type Owner = Tensor & {[STATE]?: Tensor[]};

export function dropState(owner: Owner): void {
  dispose(owner[STATE]?.splice(0));
}

function recall({inputs: [owner, first], attrs}: GraphNode): Tensor {
  return ((owner as Owner)[STATE]?.[attrs.slot as number] ?? first).clone();
}

/** It comes after all other work, so a call that fails changes nothing. */
function keepState({inputs: [given, ...rest], attrs}: GraphNode): Tensor[] {
  const owner: Owner = given;
  const slots = attrs.slots as number;
  if (!owner[STATE]) whenDisposed(owner, () => dropState(owner));
  dropState(owner);
  owner[STATE] = rest.slice(0, slots).map(value => keep(value.clone()));
  return rest.slice(slots).map(output => output.clone());
}

export const stateNodes = {[RECALL_NODE]: recall, [KEEP_NODE]: keepState};
