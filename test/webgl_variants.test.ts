import {expect, test} from '@jest/globals';
import {GRAPH_OPS} from '../src/entries/root.js';
import {casesFor} from './suite/index.js';
import {type Target, WEBGL} from './suite/target.js';
import {describeInBrowser} from './support/in_browser.js';

function variant(name: string, every: number, flags: Target['flags']): Target {
  return {...WEBGL, name, every, flags: {...WEBGL.flags, ...flags}};
}

// Compiling shaders takes the time, so the devices that hand over to the host run more cases.
const VARIANTS = [
  {...variant('WebGL 1', 7, {WEBGL_VERSION: 1}), always: '^warm-up'},
  variant('half floats', 5, {WEBGL_FORCE_F16_TEXTURES: true}),
  variant('unpacked', 13, {WEBGL_PACK: false}),
  variant('shape uniforms', 13, {WEBGL_USE_SHAPES_UNIFORMS: true}),
  // Without WEBGL_VERSION the residency cases do not apply: their large tensors fit no texture here.
  {...WEBGL, name: 'small textures', every: 13, flags: {WEBGL_CPU_FORWARD: false, WEBGL_MAX_TEXTURE_SIZE: 32}},
];

for (const target of VARIANTS) describeInBrowser(target);

test.each(VARIANTS)('the sample for $name reaches every op', target => {
  const reached = casesFor(target).map(({name}) => /^(?:graph|function): (\w+)/.exec(name)?.[1]);
  const ops = [...GRAPH_OPS.filter(op => !op.startsWith('QuantOps')), 'erosion2d'];
  expect(ops.filter(op => !reached.includes(op))).toEqual([]);
});
