import {expect, test} from '@jest/globals';
import {serve} from '../tools/browser/serve.js';

/** Longer than Node lets a connection idle by default. */
const BUSY_MS = 6500;

test('the server keeps a connection that idled while its process was busy', async () => {
  const server = await serve({files: {'/a': 'text'}});
  const read = async () => (await fetch(`${server.origin}/a`)).text();
  try {
    await Promise.all([read(), read()]);
    await new Promise(resume => setImmediate(resume));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BUSY_MS);
    expect(await read()).toBe('text');
  } finally {
    await server.close();
  }
});
