import {Worker} from 'node:worker_threads';

/** Does some work while a busy thread competes for the cores. */
export async function underLoad<T>(work: () => Promise<T>) {
  const rival = new Worker('for (;;);', {eval: true});
  try {
    return await work();
  } finally {
    await rival.terminate();
  }
}
