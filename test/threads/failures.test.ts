import {afterEach, beforeAll, expect, jest, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {Worker} from 'node:worker_threads';
import {PATIENCE} from '../../kernels/simd/threads/team.js';
import {setThreadCount} from '../../src/entries/root.js';
import {randomGraph} from '../suite/graphs/random_graph.js';
import {isSame, open, splitEverything} from './stress.js';

tf.enableProdMode();
splitEverything();

let model;
let expected;
beforeAll(() => {
  model = open(randomGraph(3, 'convolution', 4));
  expected = model.run();
});

afterEach(async () => {
  jest.restoreAllMocks();
  await setThreadCount(1);
});

/** Has each worker run `prefixOf` its number before its script, and gives the workers as they start. */
function startWorkersWith(prefixOf: (thread: number) => string) {
  const workers: Worker[] = [];
  const builtin = process.getBuiltinModule;
  class Changed extends Worker {
    constructor(source: string, options) {
      super(prefixOf(workers.length + 1) + source, options);
      workers.push(this);
    }
  }
  jest
    .spyOn(process, 'getBuiltinModule')
    .mockImplementation(name => (name === 'worker_threads' ? {Worker: Changed} : builtin(name)));
  return workers;
}

/** A prefix that makes a worker run `code` in place of each piece. */
const insteadOfPieces = (code: string) => `
  const {Instance} = WebAssembly;
  WebAssembly.Instance = function (...parameters) {
    return {exports: {...new Instance(...parameters).exports, playPiece() { ${code} }}};
  };`;

/** A worker may be too late for many calls in a row. */
function repeatUntil(isDone: () => boolean) {
  for (const end = Date.now() + 60_000; !isDone();) if (Date.now() > end) throw new Error('No worker took a piece');
}

test.each([0, -1, 1.5, NaN, Infinity, '2', null])('a count of %p is refused, and the workers stay', async count => {
  await setThreadCount(2);
  const workers = startWorkersWith(() => '');
  await expect(setThreadCount(count)).rejects.toThrow(/^setThreadCount: count must be/);
  expect([await setThreadCount(2), workers.length]).toEqual([2, 0]);
});

test('calls that overlap take effect in order, and leave no worker behind', async () => {
  const workers = startWorkersWith(() => '');
  expect(await Promise.all([3, 2, 4, 1].map(count => setThreadCount(count)))).toEqual([3, 2, 4, 1]);
  expect(workers).toHaveLength(6);
  await Promise.all(workers.map(worker => worker.threadId < 0 || new Promise(ended => worker.once('exit', ended))));
});

test('with no count, it takes one thread for each core, up to 8', async () => {
  const os = process.getBuiltinModule('os');
  jest.spyOn(os, 'availableParallelism').mockReturnValueOnce(3).mockReturnValueOnce(96);
  expect([await setThreadCount(), await setThreadCount()]).toEqual([3, 8]);
});

test.each([
  [1, 1],
  [3, 3],
])('if worker %i does not start, %i threads go on, and it is said once', async (broken, threads) => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  startWorkersWith(number => (number % 3 === broken % 3 ? `throw new Error('no room for ${broken}');` : ''));
  expect([await setThreadCount(4), await setThreadCount(4)]).toEqual([threads, threads]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining(`did not start (Error: no room for ${broken})`)]]);
  expect(isSame(model.run(), expected)).toBe(true);
});

test('a worker that never wakes, or is killed between calls, changes nothing', async () => {
  const workers = startWorkersWith(thread =>
    thread === 1
      ? 'Atomics.load = () => { for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); };'
      : '',
  );
  expect(await setThreadCount(3)).toBe(3);
  expect(isSame(model.run(), expected)).toBe(true);
  await workers[1].terminate();
  expect(isSame(model.run(), expected)).toBe(true);
});

test("a worker's error reaches the caller, and leaks no tensor", async () => {
  startWorkersWith(() => insteadOfPieces(`throw new RangeError('out of order');`));
  await setThreadCount(2);
  const tensors = tf.memory().numTensors;
  expect(() => repeatUntil(() => !isSame(model.run(), expected))).toThrow('A thread failed: RangeError: out of order');
  expect(tf.memory().numTensors).toBe(tensors);
  jest.restoreAllMocks();
  await setThreadCount(3);
  expect(isSame(model.run(), expected)).toBe(true);
});

test('a worker that dies in a piece costs time, and not the result', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  jest.replaceProperty(PATIENCE, 'ms', 200);
  startWorkersWith(() => insteadOfPieces('process.exit();'));
  await setThreadCount(2);
  repeatUntil(() => {
    expect(isSame(model.run(), expected)).toBe(true);
    return warn.mock.calls.length > 0;
  });
  expect(warn.mock.calls).toEqual([[expect.stringContaining('a worker stopped answering')]]);
});
