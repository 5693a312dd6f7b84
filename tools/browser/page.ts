import {build} from 'esbuild';
import type {Page} from 'playwright-core';
import {launchChromium} from './launch.js';
import {serve, type Site} from './serve.js';

export interface OpenPage {
  page: Page;
  /** Console errors and uncaught exceptions since the last call. */
  takeErrors(): string[];
  close(): Promise<void>;
}

/** Bundles a module in memory, as a script that puts its exports in the global `entry`. */
export async function bundle(entryPoint: string): Promise<string> {
  const {outputFiles} = await build({entryPoints: [entryPoint], bundle: true, write: false, globalName: 'entry'});
  return outputFiles[0].text;
}

/** Opens a site's index page in a browser of its own. */
export async function openSite(site: Site): Promise<OpenPage> {
  const browser = await launchChromium();
  const server = await serve(site);
  const close = async (): Promise<void> => {
    await browser.close();
    await server.close();
  };
  try {
    const errors: string[] = [];
    const page = await browser.newPage();
    page.on('console', message => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', error => errors.push(error.stack ?? error.message));
    await page.goto(server.origin);
    return {page, takeErrors: () => errors.splice(0), close};
  } catch (error) {
    await close();
    throw error;
  }
}

/** Opens a blank page that has run a module, whose exports are in the global `entry`. */
export async function openModule(entryPoint: string, site: Site = {}): Promise<OpenPage> {
  const files = {
    '/index.html': '<!doctype html><script src="entry.js"></script>',
    '/entry.js': await bundle(entryPoint),
  };
  return openSite({...site, files: {...files, ...site.files}});
}
