import 'tfjs-quant-ops/graph';
import {setThreadCount} from 'tfjs-quant-ops/wasm';
import * as stock from './stock_tfjs.js';

export {load} from './stock_tfjs.js';

export async function start(threads: number, flags: Record<string, boolean>): Promise<void> {
  await stock.start(1, flags);
  if ((await setThreadCount(threads)) !== threads) throw new Error('The workers did not start');
}
