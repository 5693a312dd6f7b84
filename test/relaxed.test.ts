// Node 20 has no relaxed SIMD, and Chromium has.
import {resolve} from 'node:path';
import {SIMD} from './suite/target.js';
import {describeInBrowser} from './support/in_browser.js';

describeInBrowser(
  {...SIMD, name: 'relaxed SIMD', only: '^(program|float step)'},
  resolve(__dirname, 'support/relaxed_page.ts'),
);
