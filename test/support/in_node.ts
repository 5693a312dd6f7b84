import {afterAll, beforeAll, describe, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {serve, type Server} from '../../tools/browser/serve.js';
import {runCase} from '../suite/case.js';
import {casesFor} from '../suite/index.js';
import {activate, type Target} from '../suite/target.js';
import {FIXTURE_SITE} from './site.js';

/** Declares one jest test for each case, run in this process. */
export function describeInNode(target: Target) {
  describe(target.name, () => {
    let server: Server;
    beforeAll(async () => {
      // Makes tfjs check each kernel for leaks, and drops its advice to install tfjs-node.
      tf.env().set('IS_TEST', true);
      await activate(target);
      server = await serve(FIXTURE_SITE);
    });
    afterAll(() => server?.close());
    for (const each of casesFor(target)) test(each.name, () => runCase(each, target, `${server.origin}/fixtures/`));
  });
}
