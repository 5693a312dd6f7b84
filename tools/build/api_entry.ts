export * from '../../src/entries/node.js';
export * from '../../src/entries/root.js';
export * from '../../src/entries/tflite.js';
