import {afterAll, afterEach, beforeAll, expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {loadDigits, PIXELS} from '../../examples/mnist/digits.js';
import {buildSite} from '../../examples/playground/site.js';
import {type OpenPage, openSite} from '../../tools/browser/page.js';
import {download, expectFitsPhone, loadDownload} from './helpers.js';

let site: OpenPage;
let page: OpenPage['page'];

// The tests follow one visit, in order.
async function settled(panel: 'train' | 'use'): Promise<string> {
  return page.innerText(`#${panel}-status:not([data-state=busy])`);
}

async function percentIn(selector: string): Promise<number> {
  return parseFloat(await page.innerText(selector));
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
  const model = await loadDownload(await download(page, '#download'));
  const {pixels, labels} = loadDigits();
  const images = tf.tensor2d([...pixels.subarray(-200 * PIXELS)], [200, PIXELS]).div(255);
  const answers = await (model.predict(images) as tf.Tensor).argMax(1).data();
  expect(labels.subarray(-200).filter((label, i) => label === answers[i]).length).toBeGreaterThan(140);
});

test('the convolutional net trains on wasm, and its export is packed', async () => {
  await page.selectOption('#network', 'convolutional');
  await page.selectOption('#backend', 'wasm');
  await page.selectOption('#steps', '180');
  await page.click('#train');
  expect(await settled('train')).toMatch(/^Done in .* on WebAssembly/);
  expect(await percentIn('#result-int8 td')).toBeGreaterThan(88);
  const bytesOf = async row => Number((await page.innerText(`#result-${row} td:nth-of-type(2)`)).replace(/,/g, ''));
  expect((await bytesOf('int8')) / (await bytesOf('float'))).toBeLessThan(0.15);
  expect(await page.locator('#layer option').allTextContents()).toEqual(['first', 'second', 'scores']);
});

test('the page fits a phone', () => expectFitsPhone(page));

test('a backend that the browser lacks is shown as unavailable', async () => {
  await page.addInitScript('delete Navigator.prototype.gpu');
  await page.reload();
  expect(await settled('train')).toBe('Ready.');
  expect(await page.locator('#backend option[disabled]').allTextContents()).toEqual(['WebGPU (unavailable)']);
});
