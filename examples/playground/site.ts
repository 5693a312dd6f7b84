import {readFileSync} from 'node:fs';
import {bundle} from '../../tools/browser/page.js';
import type {Site} from '../../tools/browser/serve.js';
import {loadDigits} from '../mnist/digits.js';

/** Everything that the page loads. Paths are from the project's root, where npm runs its scripts. */
export async function buildSite(): Promise<Site> {
  const {pixels, labels} = loadDigits();
  return {
    files: {
      '/index.html': readFileSync('examples/playground/index.html'),
      '/style.css': readFileSync('examples/playground/style.css'),
      '/panels.css': readFileSync('examples/playground/panels.css'),
      '/main.js': await bundle('examples/playground/main.ts'),
      '/pixels.bin': pixels,
      '/labels.bin': labels,
    },
    directories: {'/wasm/': 'node_modules/@tensorflow/tfjs-backend-wasm/dist'},
  };
}
