// The relaxed dot product may behave in four ways. An engine has one, so the others are compiled in plain SIMD.
import {afterAll, beforeAll, describe, expect, test} from '@jest/globals';
import {execFileSync} from 'node:child_process';
import {resolve} from 'node:path';
import {openSite, type Tab, withModule} from '../tools/browser/page.js';
import {SIMD} from './suite/target.js';
import {describeInBrowser} from './support/in_browser.js';
import {FIXTURE_SITE, ROOT} from './support/site.js';

const PAGE = resolve(__dirname, 'support/relaxed_page.ts');

describeInBrowser({...SIMD, name: "Chromium's own relaxed SIMD", only: '^program'}, PAGE);

describe('in Chromium', () => {
  let binaries: Record<string, string>;
  let tab: Tab;
  beforeAll(async () => {
    binaries = JSON.parse(execFileSync('npx', ['tsx', 'test/support/relaxed_engines.ts'], {cwd: ROOT}).toString());
    tab = await openSite(await withModule(PAGE, FIXTURE_SITE));
  }, 600_000);
  afterAll(() => tab?.close());

  test('the relaxed module compiles, and its probe gives the answer of one of the allowed behaviours', async () => {
    // Of -128 by 127, four times: signed, unsigned, and unsigned with each pair cut to 16 bits.
    expect([-65024, 65024]).toContain(await tab.evaluate('entry.probe(-128, 127)'));
  });

  test.each([
    ['signed', true],
    ['unsigned', true],
    ['signed, saturating', true],
    ['unsigned, saturating', true],
    ['signed, wrapping', true],
    ['unsigned, wrapping', true],
  ])('an engine that is %s gives the bits of the loops', async (name, isUsed) => {
    const result = await tab.evaluate(`entry.runAs(${JSON.stringify(binaries[name])})`);
    expect(result).toEqual({isUsed, wrong: []});
  });
});
