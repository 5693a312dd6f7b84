// The browser's half of in_browser.ts.
import {runCase} from '../suite/case.js';
import {casesFor} from '../suite/index.js';
import type {Target} from '../suite/target.js';

export {activate} from '../suite/target.js';

export function run(target: Target, index: number) {
  return runCase(casesFor(target)[index], target, `${location.origin}/fixtures/`);
}
