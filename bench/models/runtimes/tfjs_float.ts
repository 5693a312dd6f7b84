import {getThreadsCount} from '@tensorflow/tfjs-backend-wasm';
import * as stock from './stock_tfjs.js';

export {load} from './stock_tfjs.js';

export async function start(threads: number): Promise<void> {
  // The backend uses at most half of the cores that it is told of.
  if (threads > 1) Object.defineProperty(navigator, 'hardwareConcurrency', {value: 2 * threads});
  await stock.start(threads, {});
  if (threads > 1 && getThreadsCount() !== threads)
    throw new Error(`The wasm backend has ${getThreadsCount()} threads`);
}
