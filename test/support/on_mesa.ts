import {test} from '@jest/globals';
import {resolve} from 'node:path';
import {missingMesaPackages} from '../../tools/browser/mesa.js';
import type {Target} from '../suite/target.js';
import {describeInBrowser} from './in_browser.js';

/** Where Mesa is missing, global_setup.ts fails the run if it is required, and global_teardown.ts warns. */
export function describeOnMesa(target: Target, open: Parameters<typeof describeInBrowser>[2]) {
  if (missingMesaPackages().length > 0) test.todo(`${target.name}: NOT RUN, as Mesa is not installed`);
  else describeInBrowser(target, resolve(__dirname, 'mesa_page.ts'), open);
}
