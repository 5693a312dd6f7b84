// Ours from its sources, since the clock goes on a class that the package does not export.
import {Team} from '../../../kernels/simd/threads/team.js';
import '../../../src/entries/graph.js';
import '../../../src/entries/layers.js';
import {setThreadCount} from '../../../src/entries/wasm.js';
import * as stock from './stock_tfjs.js';

export {load} from './stock_tfjs.js';

let total = 0;

export function sharedMs(): number {
  return total;
}

export async function start(threads: number, flags: Record<string, boolean>): Promise<void> {
  const {share} = Team.prototype;
  Team.prototype.share = function (round): void {
    const begun = performance.now();
    share.call(this, round);
    total += performance.now() - begun;
  };
  await stock.start(1, flags);
  await setThreadCount(threads);
}
