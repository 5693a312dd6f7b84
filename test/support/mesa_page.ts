// The suite's page, for a browser that must not have fallen back to its own renderer.
import * as tf from '@tensorflow/tfjs';
import {assert} from '../suite/assert.js';
import {activate as start, type Target} from '../suite/target.js';

export {run} from './webgpu_page.js';

export async function activate(target: Target) {
  await start(target);
  // Firefox does not name a WebGPU adapter, but lavapipe is the only driver that it is shown.
  if (target.backend === 'webgpu') return;
  const {gl} = tf.backend().gpgpu;
  const renderer = gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info').UNMASKED_RENDERER_WEBGL);
  assert(renderer.includes('llvmpipe'), `expected Mesa's llvmpipe, got ${renderer}`);
}
