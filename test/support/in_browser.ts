import {afterAll, afterEach, beforeAll, describe, expect, test} from '@jest/globals';
import {resolve} from 'node:path';
import {openSite, type Tab, withModule} from '../../tools/browser/page.js';
import type {Site} from '../../tools/browser/serve.js';
import {casesFor} from '../suite/index.js';
import type {Target} from '../suite/target.js';
import {FIXTURE_SITE} from './site.js';

/** Long enough to install a browser. */
const START_TIMEOUT = 600_000;

const PAGE = resolve(__dirname, 'page.ts');
export const WEBGPU_PAGE = resolve(__dirname, 'webgpu_page.ts');

/**
 * Declares one jest test for each case, run in headless Chromium unless `open` says otherwise. A backend that
 * the root entry lacks needs a `pageModule` that imports it and re-exports page.ts.
 */
export function describeInBrowser(target: Target, pageModule = PAGE, open: (site: Site) => Promise<Tab> = openSite) {
  describe(target.name, () => {
    let browser: Tab;
    const evaluate = (name: string, ...args: unknown[]) =>
      browser.evaluate(`entry.${name}(...${JSON.stringify(args)})`);
    beforeAll(async () => {
      browser = await open(await withModule(pageModule, FIXTURE_SITE));
      expect(browser.takeErrors()).toEqual([]);
      await evaluate('activate', target);
    }, START_TIMEOUT);
    afterEach(() => expect(browser?.takeErrors() ?? []).toEqual([]));
    afterAll(() => browser?.close());
    casesFor(target).forEach(({name}, index) => test(name, () => evaluate('run', target, index)));
  });
}
