// How browsers and Node start a worker.
import {WORKER_SOURCE} from '../binary.generated.js';
import type {Briefing} from './worker.js';

export interface StartingWorker {
  /** Rejects if the worker cannot start. */
  ready: Promise<unknown>;
  terminate(): void;
}

export interface Host {
  cores: number;
  /** What a user can do if the workers do not start. */
  advice: string;
  start(briefing: Briefing): StartingWorker;
}

interface NodeWorker {
  on(event: string, listener: (value: unknown) => void): void;
  postMessage(message: unknown): void;
  terminate(): unknown;
  unref(): void;
}

/** Node's modules by a call, since a bundler would try to resolve an import. */
interface NodeProcess {
  getBuiltinModule(name: 'os'): {availableParallelism(): number};
  getBuiltinModule(name: 'worker_threads'): {Worker: new (source: string, options: object) => NodeWorker};
}

function browserHost(): Host {
  return {
    cores: navigator.hardwareConcurrency || 1,
    advice: `The page's Content-Security-Policy must allow "worker-src blob:".`,
    start(briefing) {
      const url = URL.createObjectURL(new Blob([WORKER_SOURCE], {type: 'text/javascript'}));
      let worker: Worker | undefined;
      const ready = new Promise((resolve, reject) => {
        worker = new Worker(url);
        worker.onmessage = resolve;
        worker.onerror = (event): void => {
          event.preventDefault();
          reject(event.message ?? 'the browser refused it');
        };
        worker.postMessage(briefing);
      });
      return {ready: ready.finally(() => URL.revokeObjectURL(url)), terminate: () => worker?.terminate()};
    },
  };
}

function nodeHost(node: NodeProcess): Host {
  const source = `const port = process.getBuiltinModule('worker_threads').parentPort;${WORKER_SOURCE}`;
  return {
    cores: node.getBuiltinModule('os').availableParallelism(),
    advice: "Under Node's permission model, pass --allow-worker.",
    start(briefing) {
      let worker: NodeWorker | undefined;
      const ready = new Promise((resolve, reject) => {
        // The worker needs none of the loaders that the program's options or environment may name.
        worker = new (node.getBuiltinModule('worker_threads').Worker)(source, {eval: true, execArgv: [], env: {}});
        worker.on('message', resolve);
        worker.on('error', reject);
        worker.on('exit', () => reject('it ended'));
        worker.postMessage(briefing);
      });
      return {ready: ready.finally(() => worker?.unref()), terminate: () => worker?.terminate()};
    },
  };
}

/** This environment's way to start workers, or what would give it one. */
export function findHost(): Host | string {
  const hasWebWorkers = typeof Worker === 'function';
  const sharesMemory = typeof SharedArrayBuffer === 'function';
  if (hasWebWorkers && sharesMemory && globalThis.crossOriginIsolated) return browserHost();
  const node = (globalThis as {process?: Partial<NodeProcess>}).process;
  if (node?.getBuiltinModule && sharesMemory) return nodeHost(node as NodeProcess);
  return hasWebWorkers
    ? 'the page is not cross-origin isolated. Serve it with the headers "Cross-Origin-Opener-Policy: same-origin" ' +
        'and "Cross-Origin-Embedder-Policy: require-corp".'
    : 'threads need a browser with workers, or Node 20.16 or later.';
}
