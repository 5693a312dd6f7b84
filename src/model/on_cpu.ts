import {env, findBackendFactory, getBackend, setBackend} from '@tensorflow/tfjs-core';

/** Runs `work` on tfjs's cpu backend, so that what it computes for a model is the same on every device. */
export function onCpu<T>(work: () => T): T {
  const [active, wasProd] = [getBackend(), env().getBool('PROD')];
  if (!findBackendFactory('cpu')) return work();
  // Otherwise that backend greets Node's users with advice.
  env().set('PROD', true);
  // Both switches take effect at once: the one backend starts synchronously, and the other has started.
  if (active !== 'cpu') void setBackend('cpu');
  try {
    return work();
  } finally {
    env().set('PROD', wasProd);
    if (active && active !== 'cpu') void setBackend(active);
  }
}
