import {missingMesaPackages} from '../../tools/browser/mesa.ts';

/** Comes after jest's summary, where it cannot scroll away. */
export default function warnOfMissingMesa() {
  const missing = missingMesaPackages();
  if (missing.length === 0) return;
  const rule = '!'.repeat(80);
  const lines = [
    'THE TESTS ON MESA AND IN FIREFOX DID NOT RUN. Only one shader compiler was tried.',
    `On Debian: sudo apt-get install ${missing.join(' ')}`,
  ];
  console.error(['', rule, ...lines, rule].join('\n'));
}
