import {build} from 'esbuild';
import {basename} from 'node:path';
import {ISOLATION} from '../../tools/browser/isolation.js';
import {launchChromium} from '../../tools/browser/launch.js';
import {withModule} from '../../tools/browser/page.js';
import {serve} from '../../tools/browser/serve.js';
import {CACHE} from './cache.js';
import type * as page from './page.js';

type Functions = Record<string, (...args: never[]) => unknown>;

export interface Bench<Calls extends Functions = typeof page> {
  version: string;
  /** Calls a function of the page's module in a page that shares no process or cache with earlier ones. */
  inFreshPage<Name extends keyof Calls>(
    name: Name,
    ...args: Parameters<Calls[Name]>
  ): Promise<Awaited<ReturnType<Calls[Name]>>>;
  close(): Promise<void>;
}

/** Each runtime as one minified module, by its URL. */
async function bundleRuntimes(paths: string[]): Promise<Record<string, string>> {
  const bundles = paths.map(async path => {
    const {outputFiles} = await build({entryPoints: [path], bundle: true, minify: true, format: 'esm', write: false});
    return [`/runtimes/${basename(path, '.ts')}.js`, outputFiles[0].text] as const;
  });
  return Object.fromEntries(await Promise.all(bundles));
}

export async function openBench<Calls extends Functions = typeof page>(
  module: string,
  runtimes: string[],
): Promise<Bench<Calls>> {
  const site = await withModule(module, {
    files: await bundleRuntimes(runtimes),
    directories: {
      '/models/': CACHE,
      '/tfjs/': 'node_modules/@tensorflow/tfjs-backend-wasm/dist',
      '/litert/': 'node_modules/@litertjs/core/wasm',
      '/onnx/': 'node_modules/onnxruntime-web/dist',
    },
    headers: ISOLATION,
  });
  // Without this, a measurement of memory waits up to 20 s for the next collection.
  const browser = await launchChromium(['--enable-blink-features=ForceEagerMeasureMemory']);
  const server = await serve(site);
  return {
    version: browser.version(),
    async inFreshPage(name, ...args) {
      const tab = await browser.newPage();
      try {
        await tab.goto(server.origin);
        return await tab.evaluate<never>(`entry.${String(name)}(...${JSON.stringify(args)})`);
      } finally {
        await tab.close();
      }
    },
    async close() {
      await browser.close();
      await server.close();
    },
  };
}
