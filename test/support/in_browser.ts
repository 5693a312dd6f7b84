import {afterAll, afterEach, beforeAll, describe, expect, test} from '@jest/globals';
import {resolve} from 'node:path';
import {openModule, type OpenPage} from '../../tools/browser/page.js';
import {casesFor} from '../suite/index.js';
import type {Target} from '../suite/target.js';
import {FIXTURE_SITE} from './site.js';

/** Long enough to install a browser. */
const START_TIMEOUT = 600_000;

/**
 * Declares one jest test for each case, run in headless Chromium. A backend that the root entry
 * lacks needs a `pageModule` that imports it and re-exports page.ts.
 */
export function describeInBrowser(target: Target, pageModule = resolve(__dirname, 'page.ts')) {
  describe(target.name, () => {
    let browser: OpenPage;
    const evaluate = (name: string, ...args: unknown[]) =>
      browser.page.evaluate(`entry.${name}(...${JSON.stringify(args)})`);
    beforeAll(async () => {
      browser = await openModule(pageModule, FIXTURE_SITE);
      expect(browser.takeErrors()).toEqual([]);
      await evaluate('activate', target);
    }, START_TIMEOUT);
    afterEach(() => expect(browser?.takeErrors() ?? []).toEqual([]));
    afterAll(() => browser?.close());
    casesFor(target).forEach(({name}, index) => test(name, () => evaluate('run', target, index)));
  });
}
