import * as tf from '@tensorflow/tfjs';
import {assertEqual} from './assert.js';
import type {Target} from './target.js';

export interface Context {
  target: Target;
  /** The URL of test/fixtures/. */
  fixtures: string;
  /** Disposes of tensors when the case ends. There is no tf.tidy around a case, as it would hide leaks. */
  own<T extends tf.TensorContainer>(tensors: T): T;
}

export interface Case {
  name: string;
  run(context: Context): void | Promise<void>;
  /** Limits the case to the targets that it has meaning on. */
  appliesTo?(target: Target): boolean;
}

function census() {
  return {tensors: tf.memory().numTensors, dataIds: tf.backend().numDataIds()};
}

/** Runs a case on the active backend, and fails it if it leaks. */
export async function runCase({run}: Case, target: Target, fixtures: string) {
  const before = census();
  const owned: tf.TensorContainer[] = [];
  try {
    await run({target, fixtures, own: tensors => (owned.push(tensors), tensors)});
  } finally {
    tf.dispose(owned);
  }
  assertEqual(census(), before, 'what is allocated after the case');
}
