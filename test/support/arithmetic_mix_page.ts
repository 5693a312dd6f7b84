// Older ANGLE on Metal turns mix() with a boolean into arithmetic, so that the value not chosen
// still reaches the result if it is huge or not finite. This page compiles every shader that way.
import * as tf from '@tensorflow/tfjs';
import {assertEqual} from '../suite/assert.js';
import {activate as start, type Target} from '../suite/target.js';

export {run} from './page.js';

const OVERLOADS = ['float', 'vec2', 'vec3', 'vec4'].map(
  type => `
    ${type} blend(${type} a, ${type} b, ${type === 'float' ? 'bool' : `b${type}`} t) { return a + (b - a) * ${type}(t); }
    ${type} blend(${type} a, ${type} b, ${type} t) { return mix(a, b, t); }
    ${type === 'float' ? '' : `${type} blend(${type} a, ${type} b, float t) { return mix(a, b, t); }`}`,
);

const {shaderSource} = WebGL2RenderingContext.prototype;
WebGL2RenderingContext.prototype.shaderSource = function (shader, source) {
  const lowered = source.replace('precision highp float;', `$&${OVERLOADS.join('')}\n#define mix blend\n`);
  shaderSource.call(this, shader, lowered);
};

/** Also proves that the fault is in place. */
export async function activate(target: Target) {
  await start(target);
  const userCode = 'void main() { setOutput(mix(getX(0), getX(1), getX(1) > 0.0)); }';
  const chosen = tf.tidy(() => {
    const result = tf
      .backend()
      .compileAndRun({variableNames: ['X'], outputShape: [1], userCode}, [tf.tensor([-3e38, 5])]);
    return tf.engine().makeTensorFromTensorInfo(result).dataSync()[0];
  });
  assertEqual(chosen, 0, 'mix(-3e38, 5, true) as arithmetic');
}
