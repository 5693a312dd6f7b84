import {readdirSync, readFileSync} from 'node:fs';
import {build} from 'esbuild';
import {dump} from 'npyjs';
import {ISOLATION} from '../../tools/browser/isolation.js';
import {loadDigits, PIXELS, SIDE} from '../mnist/digits.js';

const HERE = 'examples/playground';
const WASM = 'node_modules/@tensorflow/tfjs-backend-wasm/dist';
const EXAMPLE_SAMPLES = 64;

type Files = Record<string, string | Uint8Array>;

async function bundle(entryPoint: string): Promise<string> {
  // tfjs finds some classes by their names.
  const options = {bundle: true, write: false, minify: true, keepNames: true} as const;
  return (await build({entryPoints: [`${HERE}/${entryPoint}`], ...options})).outputFiles[0].text;
}

function copies(from: string, to: string, names: string[]): Files {
  return Object.fromEntries(names.map(name => [`${to}/${name}`, readFileSync(`${from}/${name}`)]));
}

/** Everything that the page loads, by its path. Sources are found from the project's root, where npm runs scripts. */
export async function buildSite(): Promise<{files: Files; headers: Record<string, string>}> {
  const {pixels, labels} = loadDigits();
  const samples = Float32Array.from(pixels.subarray(-EXAMPLE_SAMPLES * PIXELS), value => value / 255);
  const binaries = readdirSync(WASM).filter(name => name.endsWith('.wasm'));
  const files = {
    ...copies(HERE, '', ['index.html', 'style.css', 'panels.css', 'bring.css']),
    ...copies(`${HERE}/example`, '/example', ['digits.json', 'digits.weights.bin']),
    ...copies(WASM, '/wasm', binaries),
    '/example/digits.npy': new Uint8Array(dump(samples, [EXAMPLE_SAMPLES, SIDE, SIDE, 1])),
    '/main.js': await bundle('main.ts'),
    '/worker.js': await bundle('bring/worker.ts'),
    '/pixels.bin': pixels,
    '/labels.bin': labels,
  };
  return {files, headers: ISOLATION};
}
