import {findChromium} from '../../tools/browser/chromium.ts';
import {missingMesaPackages} from '../../tools/browser/mesa.ts';

/** Installs a browser, if need be, before the workers could each try to. */
export default function setUp() {
  findChromium();
  const missing = missingMesaPackages();
  if (process.env.REQUIRE_MESA && missing.length > 0) {
    throw new Error(`REQUIRE_MESA is set, but these packages are missing: ${missing.join(' ')}`);
  }
}
