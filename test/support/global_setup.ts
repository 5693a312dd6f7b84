import {findChromium} from '../../tools/browser/chromium.ts';

/** Installs a browser, if need be, before the workers could each try to. */
export default function setUp() {
  findChromium();
}
