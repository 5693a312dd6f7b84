// An export that keeps a float layer whole needs the layers' classes too.
import 'tfjs-quant-ops/layers';

export * from './tfjs.js';
