import {describe, expect, test} from '@jest/globals';
import {checkTflite, expected, IMPORTED, runNode, THREADED} from './project.js';

const PRINT = 'then(result => console.log(JSON.stringify(result)))';
const imports = (names: string[]) => names.map(name => `import '${name}';`).join('');
const requires = (names: string[]) => names.map(name => `require('${name}');`).join('');

/** Declares the tests that load the installed package in Node. */
export function describeNode(project: string) {
  describe('in Node', () => {
    const both = ['@tensorflow/tfjs', 'tfjs-quant-ops'];
    describe.each([[both], [both.toReversed()]])('%j', names => {
      test('by import', async () => {
        const code = `${imports([...names, './check.js'])} import * as tf from '@tensorflow/tfjs'; check(tf).${PRINT}`;
        expect(await runNode(project, 'module', code)).toEqual(expected());
      });
      test('by require, on a wasm backend that is loaded last', async () => {
        const code = `${requires([...names, '@tensorflow/tfjs-backend-wasm', './check.js'])}
          check(require('@tensorflow/tfjs'), 'wasm').${PRINT}`;
        expect(await runNode(project, 'commonjs', code)).toEqual(expected('wasm'));
      });
    });

    test('workers rest when idle, and let the process end', async () => {
      const code = `
        import {setTimeout} from 'node:timers/promises';
        import * as tf from '@tensorflow/tfjs';
        import * as ours from 'tfjs-quant-ops';
        import './check.js';
        const result = await checkThreads(tf, ours);
        await setTimeout(1000);
        const before = process.cpuUsage();
        await setTimeout(2000);
        // A worker that spins would use most of that time.
        console.log(JSON.stringify({...result, rests: process.cpuUsage(before).user < 200_000}));`;
      expect(await runNode(project, 'module', code)).toEqual({...THREADED, rests: true});
    });

    test('threads by require', async () => {
      const code = `require('./check.js'); checkThreads(require('@tensorflow/tfjs'), require('tfjs-quant-ops')).${PRINT}`;
      expect(await runNode(project, 'commonjs', code)).toEqual(THREADED);
    });

    test.each([
      ['module', `import './tflite.mjs'; ${checkTflite('tflite')}`],
      ['commonjs', `require('./check.js'); ${checkTflite("require('tfjs-quant-ops/tflite')")}`],
    ] as const)('the .tflite importer, as %s', async (type, code) => {
      expect(await runNode(project, type, `${code}.${PRINT}`)).toEqual(IMPORTED);
    });

    describe.each(['cpu', 'wasm'])('the separate packages for %s', backend => {
      const stock = ['core', `backend-${backend}`, 'converter'].map(name => `@tensorflow/tfjs-${name}`);
      const ours = ['core', backend, 'graph'].map(name => `tfjs-quant-ops/${name}`);
      test.each([
        ['last', [...stock, ...ours]],
        ['first', [...ours.toReversed(), ...stock]],
      ])('load no others, with ours %s', async (_, names) => {
        const code = `${requires([...names, './check.js'])}
          const loaded = new Set(Object.keys(require.cache).flatMap(path => path.match(/@tensorflow.[\\w-]+/) ?? []));
          check({...require('${stock[0]}'), ...require('${stock[2]}')}, '${backend}')
            .then(result => ({...result, loaded: [...loaded].sort()})).${PRINT}`;
        expect(await runNode(project, 'commonjs', code)).toEqual({...expected(backend), loaded: stock.toSorted()});
      });
    });

    test('by import and require at once, and each takes the models of the other', async () => {
      const code = `
        import {createRequire} from 'node:module';
        import * as tf from '@tensorflow/tfjs';
        import * as imported from 'tfjs-quant-ops';
        import './check.js';
        const required = createRequire(process.cwd() + '/')('tfjs-quant-ops');
        const x = tf.tensor([[0], [255]]);
        const float = tf.sequential({layers: [tf.layers.dense({inputShape: [1], units: 1, kernelInitializer: 'ones'})]});
        const outputs = [];
        for (const [one, other] of [[imported, required], [required, imported]]) {
          const model = one.quantizeModel(float);
          await other.calibrate(model, x);
          outputs.push([...(await other.toInt8Model(model)).predict(x).dataSync()]);
        }
        check(tf).then(result => ({...result, outputs})).${PRINT}`;
      const outputs = Array(2).fill([0, 255]);
      expect(await runNode(project, 'module', code)).toEqual({...expected(), outputs});
    });

    test('a second copy of tfjs-converter is wrong until registerGraphOps is given it', async () => {
      const code = `
        const {registerGraphOps} = require('tfjs-quant-ops');
        require('./check.js');
        delete require.cache[require.resolve('@tensorflow/tfjs-converter')];
        const tf = {...require('@tensorflow/tfjs-core'), ...require('@tensorflow/tfjs-converter')};
        check(tf).then(async before => (registerGraphOps(tf), [before.graph, await check(tf)])).${PRINT}`;
      expect(await runNode(project, 'commonjs', code)).toEqual([expected().op.flat(3), expected()]);
    });
  });
}
