import {env, findBackendFactory, getBackend, setBackend} from '@tensorflow/tfjs-core';

/** Gives what switches back. Both take effect at once: the one backend starts synchronously, and the other has started. */
function switchToCpu(): () => void {
  const active = getBackend();
  const wasProd = env().getBool('PROD');
  if (!findBackendFactory('cpu')) return () => {};
  // Otherwise that backend greets Node's users with advice.
  env().set('PROD', true);
  if (active !== 'cpu') void setBackend('cpu');
  return () => {
    env().set('PROD', wasProd);
    if (active && active !== 'cpu') void setBackend(active);
  };
}

/** Runs `work` on tfjs's cpu backend, so that what it computes for a model is the same on every device. */
export function onCpu<T>(work: () => T): T {
  const switchBack = switchToCpu();
  try {
    return work();
  } finally {
    switchBack();
  }
}

/** The same for a graph with control flow. On that backend it awaits nothing that lets another task run. */
export async function onCpuAsync<T>(work: () => T | Promise<T>): Promise<T> {
  const switchBack = switchToCpu();
  try {
    return await work();
  } finally {
    switchBack();
  }
}
