import {readFileSync} from 'node:fs';
import {parseArgs} from 'node:util';
import {bundle, openSite} from '../../tools/browser/page.js';
import {serve} from '../../tools/browser/serve.js';
import {HEADER, markdownLine} from '../measure.js';

const {values, positionals} = parseArgs({options: {serve: {type: 'boolean'}}, allowPositionals: true});
const site = {
  files: {'/index.html': readFileSync('bench/gpu/index.html'), '/entry.js': await bundle('bench/gpu/page.ts')},
};

if (values.serve) {
  console.log(`Open ${(await serve(site)).origin} to measure your own GPU.`);
} else {
  const browser = await openSite(site);
  try {
    const {renderer, lines} = await browser.page.evaluate<{renderer: string; lines: string[][]}>(
      `entry.run(${JSON.stringify(positionals[0] ?? '')})`,
    );
    console.log(`${renderer}\n\n${[HEADER, HEADER.map(() => '---'), ...lines].map(markdownLine).join('\n')}`);
    const errors = browser.takeErrors();
    if (errors.length > 0) throw new Error(errors.join('\n'));
  } finally {
    await browser.close();
  }
}
