/**
 * Every export, generated from the doc comments by `npm run docs:api`. All come from `tfjs-quant-ops`, except
 * `loadTFLiteModel` from `tfjs-quant-ops/tflite` and `fileSystem` from `tfjs-quant-ops/node`.
 *
 * @module
 */
export * from '../../src/entries/node.js';
export * from '../../src/entries/tflite.js';
export * from '../../src/index.js';
