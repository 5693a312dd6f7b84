import {afterAll, afterEach, beforeAll, describe, expect, test} from '@jest/globals';
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {ISOLATION} from '../../tools/browser/isolation.js';
import {type OpenPage, openSite} from '../../tools/browser/page.js';
import {ROOT} from '../support/site.js';
import {checkTflite, expected, IMPORTED, INSTALL_TIMEOUT, manifestOf, run, runTool, THREADED} from './project.js';

const viteConfig = (entry: string) =>
  `export default {build: {outDir: 'out', emptyOutDir: false, rollupOptions: {input: '${entry}', output: {entryFileNames: 'vite.js'}}}}`;
// Production mode still drops modules that it takes to be unused. Minifying tfjs would only add time.
const WEBPACK = `
  const output = {path: process.cwd() + '/out', filename: 'webpack.js'};
  require(process.argv[1])({mode: 'production', entry: './' + process.argv[2], output, optimization: {minimize: false}}, (error, stats) => {
    if (error || stats.hasErrors()) throw error ?? new Error(stats.toString('errors-only'));
  });`;

const TFJS = '/node_modules/@tensorflow/tfjs/dist/tf.min.js';
const scripts = (...urls: string[]) => urls.map(url => `<script src="${url}"></script>`).join('');

/** Declares the tests that load the installed package in Chromium. */
export function describeBrowser(project: string) {
  describe('in a browser', () => {
    const files = {'/index.html': '<!doctype html>'};
    const headers = {};
    const repeats: string[] = [];
    let browser: OpenPage;
    let ours: string;

    async function visit(html: string) {
      files['/index.html'] = `<!doctype html>${html}`;
      await browser.page.reload();
    }
    const evaluate = (code: string) => browser.page.evaluate(code);

    beforeAll(async () => {
      ours = `/node_modules/tfjs-quant-ops/${manifestOf(join(project, 'node_modules/tfjs-quant-ops')).unpkg}`;
      browser = await openSite({files, headers, directories: {'/': project}});
      browser.page.on('console', message => /already|overrid/i.test(message.text()) && repeats.push(message.text()));
    }, INSTALL_TIMEOUT);
    afterEach(() => expect([...browser.takeErrors(), ...repeats.splice(0)]).toEqual([]));
    afterAll(() => browser?.close());

    const esbuild = (outfile: string, entry = 'main.mjs') =>
      runTool(project, 'esbuild', entry, '--bundle', '--minify', `--outfile=${outfile}`);
    const BUNDLERS = {
      esbuild: entry => esbuild('out/esbuild.js', entry),
      vite(entry) {
        writeFileSync(join(project, 'vite.config.mjs'), viteConfig(entry));
        return runTool(project, 'vite', 'build');
      },
      webpack: entry => run(project, process.execPath, '-e', WEBPACK, join(ROOT, 'node_modules/webpack'), entry),
    };

    test.each(Object.keys(BUNDLERS))('a production build by %s keeps a bare import', async name => {
      await BUNDLERS[name]('main.mjs');
      await visit(`<script type="module" src="/out/${name}.js"></script>`);
      for (const backend of ['cpu', 'webgl'])
        expect(await evaluate(`check(tf, '${backend}')`)).toEqual(expected(backend));
    });

    test.each(Object.keys(BUNDLERS))('a production build by %s imports .tflite files', async name => {
      await BUNDLERS[name]('tflite.mjs');
      await visit(`<script type="module" src="/out/${name}.js"></script>`);
      expect(await evaluate(checkTflite('tflite'))).toEqual(IMPORTED);
    });

    test('so does their script tag, which has all of the other one', async () => {
      await visit(scripts(TFJS, ours.replace('.min', '-tflite.min'), '/check.js'));
      expect(await evaluate(checkTflite('tf'))).toEqual(IMPORTED);
      expect(await evaluate('check(tf)')).toEqual(expected());
    });

    describe('that is isolated', () => {
      beforeAll(() => void Object.assign(headers, ISOLATION));
      afterAll(() => Object.keys(headers).forEach(name => delete headers[name]));

      test.each(Object.keys(BUNDLERS))('a production build by %s starts threads', async name => {
        await BUNDLERS[name]('threads.mjs');
        await visit(`<script type="module" src="/out/${name}.js"></script>`);
        expect(await evaluate('result')).toEqual(THREADED);
      });

      test('so does a script tag', async () => {
        await visit(scripts(TFJS, ours, '/check.js'));
        expect(await evaluate('checkThreads(tf, tf)')).toEqual(THREADED);
      });
    });

    test('a page whose policy forbids WebAssembly', async () => {
      await esbuild('out/strict.js');
      // Only the page's own scripts are bound by its policy.
      files['/probe.js'] = `
        const empty = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0);
        globalThis.results = Promise.all([check(tf), WebAssembly.compile(empty).then(() => 'allowed', () => 'refused')]);`;
      const policy = `<meta http-equiv="Content-Security-Policy" content="script-src 'self'">`;
      await visit(policy + scripts('/out/strict.js', '/probe.js'));
      expect(await evaluate('results')).toEqual([expected(), 'refused']);
    });

    test('a script tag, given twice, adds every export to tf and leaves the stock ones', async () => {
      await visit(`${scripts(TFJS)}<script>stock = {...tf}</script>${scripts(ours, ours, '/check.js')}`);
      expect(await evaluate(`check(tf, 'webgl')`)).toEqual(expected('webgl'));
      expect(await evaluate('tf.spaceToDepth([[[[1], [2]], [[3], [4]]]], 2).array()')).toEqual([[[[1, 2, 3, 4]]]]);
      expect(await evaluate('Object.keys(stock).filter(name => tf[name] !== stock[name])')).toEqual([]);
      const names = JSON.stringify(Object.keys(await import('../../src/entries/root.js')));
      expect(await evaluate(`${names}.filter(name => !tf[name])`)).toEqual([]);
    });

    test.each(['wasm', 'webgpu'])('a script tag serves a %s backend that comes after it', async backend => {
      const stock = `dist/tf-backend-${backend}.min.js`;
      const directory = join(backend === 'wasm' ? project : ROOT, `node_modules/@tensorflow/tfjs-backend-${backend}`);
      files['/backend.js'] = readFileSync(join(directory, stock), 'utf8');
      await visit(scripts(TFJS, ours, '/backend.js', '/check.js'));
      await evaluate(`tf.wasm?.setWasmPaths('/node_modules/@tensorflow/tfjs-backend-wasm/dist/')`);
      expect(await evaluate(`check(tf, '${backend}')`)).toEqual(expected(backend));
    });

    test('a script tag without tfjs says what to load', async () => {
      await visit(scripts(ours));
      expect(browser.takeErrors()).toEqual([expect.stringContaining('load tf.min.js')]);
    });

    test.each(['cpu', 'webgl'])('a Web Worker on %s', async backend => {
      files['/worker.js'] = `
        importScripts('${TFJS}', '${ours}', '/check.js');
        check(tf, '${backend}').then(postMessage, error => postMessage(error.stack));`;
      await visit('');
      const reply = `new Promise(done => Object.assign(new Worker('/worker.js'), {
        onmessage: ({data}) => done(data),
        onerror: ({message}) => done(message),
      }))`;
      expect(await evaluate(reply)).toEqual(expected(backend));
    });
  });
}
