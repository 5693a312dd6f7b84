import {afterAll, beforeAll, describe, expect, test} from '@jest/globals';
import {resolve} from 'node:path';
import {openInFirefox} from '../../tools/browser/firefox.js';
import {ISOLATION} from '../../tools/browser/isolation.js';
import {missingMesaPackages} from '../../tools/browser/mesa.js';
import {openSite, type Tab, withModule} from '../../tools/browser/page.js';
import type {Site} from '../../tools/browser/serve.js';
import {underLoad} from './load.js';

const MORE_RUNS = Number(process.env.MORE_RUNS ?? 1);

const files = {
  '/worker.js': `importScripts('/entry.js'); onmessage = ({data}) => entry.stress(...data).then(postMessage, error => postMessage(error.stack));`,
};

let site: Site;
beforeAll(async () => void (site = await withModule(resolve(__dirname, 'stress.ts'), {files})));

function describeThreads(name: string, openTab: (site: Site) => Promise<Tab>) {
  describe(`${name}, isolated`, () => {
    let tab: Tab;
    beforeAll(async () => void (tab = await openTab({...site, headers: ISOLATION})));
    afterAll(() => tab?.close());

    test.each([
      ['the page', 0, parameters => `entry.stress(...${parameters})`],
      [
        'a Web Worker',
        60,
        parameters =>
          `new Promise(done => Object.assign(new Worker('/worker.js'), {onmessage: ({data}) => done(data)}).postMessage(${parameters}))`,
      ],
    ])('random programs keep their bits in %s, under load', async (_, firstSeed, callOf) => {
      for (let round = 0; round < MORE_RUNS; round++) {
        const call = callOf(JSON.stringify([firstSeed + 120 * round, 60, [2, 5], 10]));
        const result = await underLoad(() => tab.evaluate(call));
        expect(result).toMatchObject({threads: [2, 5], wrong: []});
        expect(result.byWorkers).toBeGreaterThan(0);
      }
      expect(tab.takeErrors()).toEqual([]);
    });
  });

  test.each([
    ['without isolation', {}, 'Cross-Origin-Embedder-Policy: require-corp'],
    [
      'under a policy against workers',
      {...ISOLATION, 'Content-Security-Policy': "worker-src 'self'"},
      'worker-src blob:',
    ],
  ])(`${name} %s has one thread, and says once what would allow more`, async (_, headers, advice) => {
    const tab = await openTab({...site, headers});
    try {
      await tab.evaluate('said = []; console.warn = text => said.push(text); 0');
      expect(await tab.evaluate('entry.stress(100, 3, [2, 4], 1)')).toEqual({threads: [1, 1], wrong: [], byWorkers: 0});
      expect(await tab.evaluate('said')).toEqual([expect.stringContaining(advice)]);
    } finally {
      await tab.close();
    }
  });
}

describeThreads('Chromium', openSite);
// Where Mesa is missing, global_setup.ts fails the run if it is required, and global_teardown.ts warns.
if (missingMesaPackages().length > 0) test.todo('threads in Firefox: NOT RUN, as Mesa is not installed');
else describeThreads('Firefox', openInFirefox);
