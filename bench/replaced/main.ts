// Times each stock kernel that importing the package changes, before and after. An argument picks backends or kernels.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import './stock.js';
import 'tfjs-quant-ops';
import {fileURLToPath} from 'node:url';
import {openSite, withModule} from '../../tools/browser/page.js';
import {markdownLine} from '../measure.js';
import {compareOn, HEADER} from './compare.js';

const filter = process.argv[2] ?? '';

function print(rows: string[][]): void {
  for (const row of rows) console.log(markdownLine(row));
}

tf.enableProdMode();
print([HEADER, HEADER.map(() => '---')]);
for (const backend of ['cpu', 'wasm']) print(await compareOn(backend, filter));

const tab = await openSite(await withModule(fileURLToPath(new URL('page.ts', import.meta.url)), {}));
try {
  for (const backend of ['webgl', 'webgpu'])
    print((await tab.evaluate(`entry.compareOn(...${JSON.stringify([backend, filter])})`)) as string[][]);
} finally {
  await tab.close();
}
