// The static site, served from below a path, from dropped files to a download that predicts.
import {afterAll, afterEach, beforeAll, beforeEach, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {execFileSync} from 'node:child_process';
import {mkdtempSync, readFileSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {PNG} from 'pngjs';
import {loadDigits, PIXELS, SIDE} from '../../examples/mnist/digits.js';
import {ISOLATION} from '../../tools/browser/isolation.js';
import {type OpenPage, openSite} from '../../tools/browser/page.js';
import tflite from '../fixtures/tflite.json';
import {ROOT} from '../support/site.js';
import {download, expectFitsPhone, type Files, loadDownload} from './helpers.js';

const directory = mkdtempSync(join(tmpdir(), 'playground-'));
const {pixels, labels} = loadDigits();
const filesIn = (folder: string, ...names: string[]): Files =>
  Object.fromEntries(names.map(name => [name, readFileSync(join(folder, name))]));
const LAYERS = filesIn(join(ROOT, 'examples/playground/example'), 'digits.json', 'digits.weights.bin');
const GRAPH = filesIn(join(ROOT, 'test/fixtures/converted/ordinary_keras'), 'model.json', 'group1-shard1of1.bin');

const PICTURES: Files = Object.fromEntries(
  Array.from({length: 16}, (_, i) => {
    const picture = new PNG({width: SIDE, height: SIDE});
    picture.data = Buffer.from(picture.data.map((_, at) => (at % 4 === 3 ? 255 : pixels[i * PIXELS + (at >> 2)])));
    return [`${i}.png`, PNG.sync.write(picture)];
  }),
);

let site: OpenPage;
let page: OpenPage['page'];
const requests: string[] = [];

const settled = () => page.innerText('#bring-status:not([data-state=busy])');
const edited = (files: Files, name: string, edit) => ({...files, [name]: Buffer.from(edit(files[name].toString()))});

async function drop(files: Files) {
  const dataTransfer = await page.evaluateHandle(
    entries => {
      const transfer = new DataTransfer();
      for (const [name, text] of entries)
        transfer.items.add(new File([Uint8Array.from(atob(text), each => each.charCodeAt(0))], name));
      return transfer;
    },
    Object.entries(files).map(([name, bytes]) => [name, bytes.toString('base64')]),
  );
  await page.dispatchEvent('#drop-zone', 'drop', {dataTransfer});
  return settled();
}

/** Stops once the result is there and wasm is timed, since the software GPUs take long. */
async function quantize() {
  await page.click('#quantize');
  await page.waitForSelector('#bring-status:is([data-state=error], :has-text("Timing on WebGL"))');
  if (await page.isEnabled('#stop-quantizing')) await page.click('#stop-quantizing');
  return settled();
}

beforeAll(async () => {
  execFileSync('npm', ['run', '--silent', 'playground:build', '--', directory], {cwd: ROOT});
  site = await openSite({files: {'/index.html': ''}, directories: {'/some/where/': directory}, headers: ISOLATION});
  page = site.page;
  page.setDefaultTimeout(100_000);
  page.context().on('request', request => requests.push(`${request.method()} ${request.url()}`));
  await page.goto(`${page.url()}some/where/`);
}, 600_000);
beforeEach(async () => {
  if (await page.isVisible('#clear-files')) await page.click('#clear-files');
});
afterEach(() => {
  expect(site.takeErrors()).toEqual([]);
  // A blob is in the page's own memory: the script of a thread.
  const own = [`GET ${page.url()}`, `GET blob:${new URL(page.url()).origin}/`];
  expect(requests.filter(request => !own.some(start => request.startsWith(start)))).toEqual([]);
});
afterAll(async () => {
  await site?.close();
  rmSync(directory, {recursive: true});
});

test('the example shows its size, its error and its time on every backend', async () => {
  await page.click('#example');
  await page.waitForSelector('#outcome');
  expect(await settled()).toMatch(/^Done in/);
  const rows = await page.locator('#comparison tr').allInnerTexts();
  expect(rows.slice(0, 2)).toEqual([
    expect.stringMatching(/^Size\t154.5 kB\t\d\d.\d kB\t[23]\d% of the size/),
    expect.stringMatching(/^Error of scores\w*\t0\t[0-4].\d\d%/),
  ]);
  expect(rows.slice(2).map(row => /^(\w+)\t[\d.]+ ms\t[\d.]+ ms/.exec(row)?.[1])).toEqual([
    'WebAssembly',
    'WebGL',
    'WebGPU',
    'CPU',
  ]);
  const threads = await page.evaluate(() => Math.min(8, navigator.hardwareConcurrency));
  expect(rows.slice(2).map(row => row.includes(`int8 on ${threads} threads`))).toEqual([
    threads > 1,
    false,
    false,
    threads > 1,
  ]);
  expect(await page.locator('#layer-errors li').count()).toBe(6);
});

test('a layers model and pictures, dropped apart, give a download that predicts', async () => {
  expect(await drop(PICTURES)).toBe('Now add a model.');
  expect(await drop({'digits.json': LAYERS['digits.json']})).toMatch(/^digits.json needs .*digits.weights.bin/);
  expect(await drop({'digits.weights.bin': LAYERS['digits.weights.bin']})).toBe('Ready to quantize.');
  expect(await quantize()).toBe('Stopped.');
  expect(await page.innerText('#method')).toMatch(/^Calibrated on 12 samples, with 4 more.* [56] of 6 layers/);
  expect(await page.innerText('#comparison')).toMatch(/CPU\t–\t–\tnot timed/);

  expect(await page.innerText('#answer-reading')).toBe('0.png. The highest scores.');
  const best = expect.stringMatching(`^class ${labels[0]}: `);
  expect(await page.locator('#answers li:first-child').allInnerTexts()).toEqual([best, best]);

  const files = await download(page, '#download-result');
  expect(files['digits-int8.weights.bin'].length).toBeLessThan(0.3 * LAYERS['digits.weights.bin'].length);
  const images = tf.tensor([...pixels.subarray(-200 * PIXELS)], [200, SIDE, SIDE, 1]).div(255);
  const answers = (await loadDownload(files)).predict(images).argMax(1).dataSync();
  expect(labels.subarray(-200).filter((label, i) => label === answers[i]).length).toBeGreaterThan(180);
});

test('the input range reaches the samples, and a tight bound gives layers more bits, which are shown', async () => {
  await drop({...LAYERS, ...PICTURES});
  const errors = [];
  for (const range of ['0,255', '0,1']) {
    await page.selectOption('#input-range', range);
    await quantize();
    errors.push(await page.locator('.error-figure').allInnerTexts());
  }
  expect(errors[0]).not.toEqual(errors[1]);
  await page.selectOption('#max-error', '0.001');
  await quantize();
  await page.selectOption('#max-error', '');
  expect(parseFloat(await page.innerText('#comparison tr:nth-child(2) td:nth-child(3)'))).toBeLessThanOrEqual(0.1);
  expect(await page.innerText('#layer-errors')).toMatch(/\d+-bit weights, 16-bit input/);
  expect(await page.locator('#layer-errors .float small').first().innerText()).toMatch(/^float: converting/);
});

test('Stop ends the work at once, by keyboard', async () => {
  await drop({...LAYERS, ...PICTURES});
  await page.press('#quantize', 'Enter');
  await page.keyboard.press('Enter');
  expect([await settled(), await page.isVisible('#outcome'), await page.isEnabled('#quantize')]).toEqual([
    'Stopped.',
    false,
    true,
  ]);
});

test('a graph model, chosen by keyboard, is quantized with no samples', async () => {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), page.press('#choose', 'Enter')]);
  await chooser.setFiles(Object.entries(GRAPH).map(([name, buffer]) => ({name, buffer, mimeType: 'text/plain'})));
  await page.waitForSelector('#model-details');
  expect(await settled()).toMatch(/^Add samples/);
  await quantize();
  expect(await page.innerText('#method')).toMatch(/^With no samples/);
  expect(await page.innerText('#comparison')).toMatch(/\t0\t[\d.]+%\tan estimate/);
});

test('a .tflite is quantized, and its name stays text', async () => {
  const {file} = tflite.models.find(({name}) => /, float32/.test(name));
  await drop({'<img src=x>..tflite': Buffer.from(file, 'base64'), ...PICTURES});
  expect(await page.innerText('#model-files')).toMatch(/^<img src=x>..tflite, a TensorFlow Lite model of/);
  expect(await quantize()).toBe('Stopped.');
  expect(Object.keys(await download(page, '#download-result')).sort()[0]).toBe('_img_src_x_-int8.json');
});

test("a file's own range is chosen, and its labels name the answer, as text", async () => {
  const userDefinedMetadata = {
    normalization: {image: {mean: [120, 115, 100], std: [64]}},
    labels: {output_0: ['cat', 'bird', '<b>dog</b>']},
  };
  await drop({
    ...edited(GRAPH, 'model.json', text => JSON.stringify({...JSON.parse(text), userDefinedMetadata})),
    ...PICTURES,
  });
  expect(await page.innerText('#input-range :checked')).toBe('As the file says');
  await quantize();
  expect(await page.innerText('#answers figure:last-child')).toMatch(/^After\s[^]*<b>dog<\/b>: /);
  await drop(LAYERS);
  expect([await page.inputValue('#input-range'), await page.isVisible('#answer')]).toEqual(['0,1', false]);
});

test('every unknown op and layer is listed, as text', async () => {
  const odd = text =>
    text.replace(/"op":"_FusedConv2D"/, '"op":"<b>Odd</b>"').replace('"op":"Identity"', '"op":"Even"');
  expect(await drop(edited(GRAPH, 'model.json', odd))).toMatch(/^model.json has ops that .*: <b>Odd<\/b>, Even\.$/);
  expect(await page.textContent('#ops')).toContain('<b>Odd</b>1Missing');
  expect(await page.isDisabled('#quantize')).toBe(true);
  const strange = text => text.replace('"Flatten"', '"Lambda"').replace('"Dense"', '"Mine"');
  expect(await drop(edited(LAYERS, 'digits.json', strange))).toMatch(/^digits.json cannot be used.*: Lambda, Mine$/);
});

test.each([
  ['a damaged .tflite', {'net.tflite': Buffer.from('\x1c\0\0\0TFL3\x14\0')}, /^net.tflite cannot be used.*truncated/],
  ['a SavedModel', {'saved_model.pb': Buffer.from('x')}, /among saved_model.pb. Convert a SavedModel first/],
])('%s is named', async (_, files, message) => expect(await drop(files)).toMatch(message));

test.each([
  ['a damaged picture', () => ({...PICTURES, 'bad.jpg': Buffer.from('no')}), /bad.jpg is damaged/],
  ['a damaged array', () => ({'x.npy': Buffer.from('not an array at all')}), /^x.npy is not a .npy file/],
  [
    'an array of another shape',
    () => {
      const text = readFileSync(join(directory, 'example/digits.npy'), 'latin1').replace(/28, ?28/, match =>
        match.replace('28', '14').replace('28', '56'),
      );
      return {'wide.npy': Buffer.from(text, 'latin1')};
    },
    /^wide.npy has shape \[64,14,56,1\]/,
  ],
  ['mixed samples', () => ({'a.npy': Buffer.from(''), 'b.png': Buffer.from('')}), /one array file.*a.npy, b.png/],
])('%s among the samples is named', async (_, samples, message) => {
  await drop({...LAYERS, ...samples()});
  expect(await quantize()).toMatch(message);
});

test('a result fits a phone', async () => {
  await drop({...LAYERS, ...PICTURES});
  await quantize();
  await page.click('#model-details summary');
  expect(await page.innerText('#inputs')).toBe('image\tfloat32\t[?, 28, 28, 1]');
  await expectFitsPhone(page);
});
