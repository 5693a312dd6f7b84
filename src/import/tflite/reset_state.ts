import type {GraphModel} from '@tensorflow/tfjs-converter';
import {fail} from '../../../kernels/shared/checks.js';
import {dropState} from '../../nodes/state_nodes.js';

/**
 * Makes the next call of a streaming model start as its first did. It does nothing to a model that keeps no state.
 *
 * ```js
 * const model = await loadTFLiteModel('model.tflite', {keepState: true});
 * resetState(model);
 * ```
 */
export function resetState(model: GraphModel): void {
  if (typeof model?.executeAsync !== 'function')
    fail('resetState', 'model must be a GraphModel, from loadTFLiteModel or tf.loadGraphModel');
  for (const [weight] of Object.values(model.weights)) dropState(weight);
}
