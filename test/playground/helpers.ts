import * as tf from '@tensorflow/tfjs';
import {readFileSync} from 'node:fs';
import type {Page} from 'playwright-core';
import '../../src/entries/root.js';
import {serve} from '../../tools/browser/serve.js';

tf.enableProdMode();

export type Files = Record<string, Buffer>;

/** The two files that a button saves. */
export function download(page: Page, button: string) {
  const files: Files = {};
  return new Promise<Files>((resolve, reject) => {
    page.on('download', async function take(each) {
      files[each.suggestedFilename()] = readFileSync(await each.path());
      if (Object.keys(files).length < 2) return;
      page.off('download', take);
      resolve(files);
    });
    page.click(button).catch(reject);
  });
}

export async function loadDownload(files: Files) {
  const server = await serve({
    files: Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`/${name}`, bytes])),
  });
  const json = Object.keys(files).find(name => name.endsWith('.json'));
  return tf.loadGraphModel(`${server.origin}/${json}`, {fetchFunc: fetch}).finally(server.close);
}

export async function expectFitsPhone(page: Page) {
  await page.setViewportSize({width: 360, height: 700});
  await page.waitForFunction(() => document.documentElement.scrollWidth === 360, null, {timeout: 10_000});
}
