import './entries/cpu.js';
import './entries/webgl.js';

export * from './entries/core.js';
export * from './entries/graph.js';
export * from './entries/layers.js';
