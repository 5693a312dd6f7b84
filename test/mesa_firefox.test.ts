import {openInFirefox} from '../tools/browser/firefox.js';
import {WEBGL, WEBGPU} from './suite/target.js';
import {describeOnMesa} from './support/on_mesa.js';

const always = '^graph: \\w+Hybrid (large|pointwise)|^program: at an edge, (sums|a dot|a NaN)';

describeOnMesa({...WEBGL, name: 'WebGL 2 in Firefox on Mesa', every: 47, always}, openInFirefox);
describeOnMesa({...WEBGPU, name: 'WebGPU in Firefox on Mesa', every: 43, always}, openInFirefox);
