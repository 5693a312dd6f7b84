import '../../src/entries/webgpu.js';

export * from './page.js';
