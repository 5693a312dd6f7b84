import {build} from 'esbuild';
import type {Browser, Page} from 'playwright-core';
import {launchChromium} from './launch.js';
import {serve, type Site} from './serve.js';

/** A page in any browser. */
export interface Tab {
  /** The awaited value of a JavaScript expression. */
  evaluate(expression: string): Promise<unknown>;
  /** Console errors and uncaught exceptions since the last call. */
  takeErrors(): string[];
  close(): Promise<void>;
}

export interface OpenPage extends Tab {
  page: Page;
}

/** Bundles a module in memory, as a script that puts its exports in the global `entry`. */
export async function bundle(entryPoint: string): Promise<string> {
  const {outputFiles} = await build({entryPoints: [entryPoint], bundle: true, write: false, globalName: 'entry'});
  return outputFiles[0].text;
}

/** Opens a site's index page in a browser of its own. */
export async function openSite(site: Site, launch: () => Promise<Browser> = launchChromium): Promise<OpenPage> {
  const browser = await launch();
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
    return {page, evaluate: expression => page.evaluate(expression), takeErrors: () => errors.splice(0), close};
  } catch (error) {
    await close();
    throw error;
  }
}

/** Adds to a site a blank index page that runs a module, whose exports go in the global `entry`. */
export async function withModule(entryPoint: string, site: Site): Promise<Site> {
  const files = {
    '/index.html': '<!doctype html><script src="entry.js"></script>',
    '/entry.js': await bundle(entryPoint),
  };
  return {...site, files: {...files, ...site.files}};
}

export async function openModule(entryPoint: string, site: Site = {}): Promise<OpenPage> {
  return openSite(await withModule(entryPoint, site));
}
