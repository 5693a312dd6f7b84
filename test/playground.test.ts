import {afterAll, afterEach, beforeAll, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {readFileSync} from 'node:fs';
import {loadDigits, PIXELS} from '../examples/mnist/digits.js';
import {buildSite} from '../examples/playground/site.js';
import '../src/index.js';
import {type OpenPage, openSite} from '../tools/browser/page.js';
import {serve} from '../tools/browser/serve.js';

type Files = Record<string, Buffer>;

let site: OpenPage;
let page: OpenPage['page'];
/** The tests follow one visit in order, and later ones use what it downloaded. */
const downloaded: Files = {};

async function settled(panel: 'train' | 'use' | 'bring'): Promise<string> {
  return page.innerText(`#${panel}-status:not([data-state=busy])`);
}

async function percentIn(selector: string): Promise<number> {
  return parseFloat(await page.innerText(selector));
}

async function drop(files: Files): Promise<string> {
  const dataTransfer = await page.evaluateHandle(
    entries => {
      const transfer = new DataTransfer();
      for (const [name, bytes] of entries) transfer.items.add(new File([Uint8Array.from(bytes)], name));
      return transfer;
    },
    Object.entries(files).map(([name, bytes]): [string, number[]] => [name, [...bytes]]),
  );
  await page.dispatchEvent('#drop-zone', 'drop', {dataTransfer});
  return settled('bring');
}

beforeAll(async () => {
  site = await openSite(await buildSite());
  page = site.page;
  page.setDefaultTimeout(100_000);
  expect(await settled('train')).toBe('Ready.');
}, 600_000);
afterEach(async () => {
  expect(site.takeErrors()).toEqual([]);
  expect(await page.innerText('#tensor-count')).toBe('0');
});
afterAll(() => site?.close());

test('Stop ends training, by keyboard', async () => {
  await page.selectOption('#steps', '900');
  await page.press('#train', 'Enter');
  await page.waitForSelector('#loss-plot', {state: 'visible'});
  await page.keyboard.press('Enter');
  expect(await settled('train')).toMatch(/^Stopped/);
  expect(await page.isDisabled('#download')).toBe(true);
});

test('training on WebGL raises accuracy, and the export keeps it', async () => {
  await page.selectOption('#steps', '30');
  await page.selectOption('#weight-bits', '4');
  await page.click('#train');
  expect(await settled('train')).toMatch(/^Done in .* on WebGL: 4-bit weights/);
  expect(await percentIn('#first-accuracy')).toBeLessThan(25);
  const trained = await percentIn('#result-trained td');
  expect(trained).toBeGreaterThan(75);
  expect(Math.abs((await percentIn('#result-int8 td')) - trained)).toBeLessThan(1);
  await page.selectOption('#layer', 'scores');
  expect(await page.innerText('#layer-summary')).toMatch(/^320 weights round to 15 levels/);
});

test('both models read a stroke drawn off centre as 1', async () => {
  await page.hover('#pad', {position: {x: 40, y: 20}});
  await page.mouse.down();
  await page.hover('#pad', {position: {x: 36, y: 150}});
  await page.mouse.up();
  expect(await settled('use')).toBe('Both models read 1.');
});

test('the download loads with tf.loadGraphModel and classifies digits', async () => {
  await new Promise<void>((resolve, reject) => {
    page.on('download', async download => {
      downloaded[download.suggestedFilename()] = readFileSync(await download.path());
      if (Object.keys(downloaded).length === 2) resolve();
    });
    page.click('#download').catch(reject);
  });
  const server = await serve({
    files: Object.fromEntries(Object.entries(downloaded).map(([name, bytes]) => [`/${name}`, bytes])),
  });
  const model = await tf.loadGraphModel(`${server.origin}/mnist-int8.json`, {fetchFunc: fetch}).finally(server.close);
  const {pixels, labels} = loadDigits();
  const images = tf.tensor2d([...pixels.subarray(-200 * PIXELS)], [200, PIXELS]).div(255);
  const answers = await (model.predict(images) as tf.Tensor).argMax(1).data();
  expect(labels.subarray(-200).filter((label, i) => label === answers[i]).length).toBeGreaterThan(140);
});

test('the download runs when dropped back in', async () => {
  expect(await drop(downloaded)).toMatch(/^mnist-int8.json ran in [\d.]+ ms on WebGL/);
  expect(await page.innerText('#inputs')).toBe('pixels\tfloat32\t[?, 784]');
  expect(await page.innerText('#outputs')).toMatch(/^scores\w*\tfloat32\t\[1, 10\]$/);
  const ops = await page.innerText('#ops');
  expect(ops).toMatch(/QuantOpsProgram\t1\tThis plugin/);
  expect(ops).toMatch(/Softmax\t1\tTensorFlow.js/);
});

test('a missing shard is named', async () => {
  expect(await drop({'model.json': downloaded['mnist-int8.json']})).toMatch(
    /model.json needs .*mnist-int8.weights.bin/,
  );
});

test('an unknown op is named, as text', async () => {
  const json = downloaded['mnist-int8.json'].toString().replace('"op":"Softmax"', '"op":"<b>Odd</b>"');
  const message = await drop({...downloaded, 'mnist-int8.json': Buffer.from(json)});
  expect(message).toMatch(/^mnist-int8.json did not run .* has the op '<b>Odd<\/b>'/);
  expect(await page.innerText('#ops')).toContain('<b>Odd</b>\t1\tMissing');
});

test.each([
  ['wasm', 'WebAssembly'],
  ['webgpu', 'WebGPU'],
  ['cpu', 'CPU'],
])('files chosen by keyboard run on %s', async (backend, label) => {
  await page.selectOption('#backend', backend);
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), page.press('#choose', 'Enter')]);
  await chooser.setFiles(
    Object.entries(downloaded).map(([name, buffer]) => ({name, buffer, mimeType: 'application/octet-stream'})),
  );
  expect(await settled('bring')).toMatch(new RegExp(`ran in .* on ${label}`));
});

test('the page fits a phone', async () => {
  await page.setViewportSize({width: 360, height: 700});
  await page.waitForFunction(() => document.querySelector('canvas')!.clientWidth < 360);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test('a backend that the browser lacks is shown as unavailable', async () => {
  await page.addInitScript('delete Navigator.prototype.gpu');
  await page.reload();
  expect(await settled('train')).toBe('Ready.');
  expect(await page.locator('#backend option[disabled]').allTextContents()).toEqual(['WebGPU (unavailable)']);
});
