import * as tf from '@tensorflow/tfjs';
import 'tfjs-quant-ops';
import 'tfjs-quant-ops/wasm';
import 'tfjs-quant-ops/webgpu';
import {setUpWasm} from '../wasm.js';
import {byId} from './dom.js';

/** The backend menu, and the queue in which the panels take turns on the chosen backend. */
export class BackendPicker {
  private readonly menu = byId<HTMLSelectElement>('backend');
  private lastTask: Promise<unknown> = Promise.resolve();

  /** Disables the backends that this browser cannot start. */
  async probe(): Promise<void> {
    await setUpWasm();
    const options = [...this.menu.options];
    for (const option of options) {
      option.disabled = !(await tf.setBackend(option.value).catch(() => false));
      if (option.disabled) option.text += ' (unavailable)';
    }
    this.menu.selectedIndex = options.findIndex(({disabled}) => !disabled);
  }

  /** The active backend is global to tfjs, so one task runs at a time. */
  run<T>(task: (backendLabel: string) => Promise<T>): Promise<T> {
    const result = this.lastTask.then(async () => {
      const {value, text} = this.menu.selectedOptions[0];
      if (tf.getBackend() !== value && !(await tf.setBackend(value))) throw new Error(`${text} did not start`);
      return task(text).finally(() => (byId('tensor-count').textContent = String(tf.memory().numTensors)));
    });
    this.lastTask = result.catch(() => undefined);
    return result;
  }
}
