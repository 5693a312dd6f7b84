import {afterAll, beforeAll, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {dirname, join, resolve} from 'node:path';
import {toFloatGraphModel} from '../../examples/float_graph.js';
import {fileSystem} from '../../src/entries/node.js';
import '../../src/entries/root.js';
import {openModule, type OpenPage} from '../../tools/browser/page.js';
import tflite from '../fixtures/tflite.json';
import {ROOT} from '../support/site.js';
import {runExample} from './run_example.js';

tf.enableProdMode();

const PAGES = ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(ROOT, 'docs')).map(name => `docs/${name}`)]
  .filter(name => name.endsWith('.md'))
  .map(page => ({page, text: readFileSync(join(ROOT, page), 'utf8')}));

const EXAMPLES = PAGES.flatMap(({page, text}) =>
  [...text.matchAll(/^```js\n(.*?)^```/gms)].map(({1: code, index}) => ({
    page,
    line: text.slice(0, index).split('\n').length,
    code,
  })),
);

const directory = mkdtempSync(join(tmpdir(), 'docs-'));
let browser: OpenPage;

async function write(name: string, ...layers: tf.layers.Layer[]) {
  await (await toFloatGraphModel(tf.sequential({layers}))).save(fileSystem(join(directory, name)));
}

beforeAll(async () => {
  const convolution = () => tf.layers.conv2d({inputShape: [8, 8, 3], filters: 3, kernelSize: 3, padding: 'same'});
  for (const name of ['model', 'web_model']) await write(name, convolution(), convolution());
  await write('.digits', tf.layers.dense({inputShape: [784], units: 10}));
  cpSync(join(directory, '.digits'), directory, {recursive: true});
  cpSync(join(directory, 'model.json'), join(directory, 'mnist-int8.json'));
  const {file} = tflite.models.find(({name}) => name.endsWith('int8 int8'));
  writeFileSync(join(directory, 'model.tflite'), Buffer.from(file, 'base64'));
  const wasm = join(ROOT, 'node_modules/@tensorflow/tfjs-backend-wasm/dist');
  browser = await openModule(resolve(__dirname, 'page.ts'), {directories: {'/wasm/': wasm, '/': directory}});
}, 600_000);
afterAll(async () => {
  await browser?.close();
  rmSync(directory, {recursive: true});
});

test.each(EXAMPLES)('the example at $page:$line runs, and prints what it says', async ({page, code}) => {
  if (code.includes('fileSystem')) {
    const node = {fileSystem: (path: string) => fileSystem(join(directory, path))};
    rmSync(join(directory, 'copy'), {recursive: true, force: true});
    await runExample(code, {'tfjs-quant-ops/node': node}, {tf, ...node});
  } else {
    await browser.evaluate(`entry.run(...${JSON.stringify([page, code])})`);
  }
  expect(browser.takeErrors()).toEqual([]);
});

test('a wrong example fails', async () => {
  expect(EXAMPLES.length).toBeGreaterThan(40);
  await expect(runExample('tf.tensor([1]).print(); // [2]', {}, {tf})).rejects.toThrow('it prints 1, not 2');
  await expect(runExample("import {nothing} from 'tf';", {tf}, {})).rejects.toThrow('tf has no nothing');
});

test.each(PAGES)('the links of $page lead somewhere', ({page, text}) => {
  const anchorsOf = (path: string) =>
    [...readFileSync(path, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...text.matchAll(/\]\((?!http)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const path = join(ROOT, file ? join(dirname(page), file) : page);
    return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
