import * as tf from '@tensorflow/tfjs';
import {messageOf} from '../bring/files.js';
import {type Batch, BATCH_SIZE, CLASSES, PIXELS} from '../training/digits.js';
import {classify, likeliestClass} from '../training/evaluate.js';
import {type SavedModels, withLoaded} from '../training/saved_models.js';
import type {BackendPicker} from './backend_picker.js';
import {byId, element, setStatus} from './dom.js';
import {Sketchpad} from './sketchpad.js';

const KINDS = ['float', 'int8'] as const;

function showAnswer(kind: keyof SavedModels, probabilities?: Float32Array): void {
  const digit = probabilities && likeliestClass(probabilities);
  byId(`${kind}-digit`).textContent = String(digit ?? '–');
  byId(`${kind}-confidence`).textContent = probabilities ? `${Math.round(100 * probabilities[digit!])}% sure` : '';
  const bars = Array.from({length: CLASSES}, (_, label) => {
    const bar = element('span', 'bar');
    bar.style.setProperty('--share', `${100 * (probabilities?.[label] ?? 0)}%`);
    return element('span', '', bar, String(label));
  });
  byId(`${kind}-bars`).replaceChildren(...bars);
}

/** Puts a drawing to the float and int8 models, and downloads the latter. */
export class UsePanel {
  private readonly status = byId('use-status');
  private readonly download = byId<HTMLButtonElement>('download');
  private readonly pad = new Sketchpad(byId('pad'), byId('pad-cursor'), () => this.answer());
  private models?: SavedModels;
  private latestRequest = 0;

  constructor(
    heldOut: Batch[],
    private readonly backends: BackendPicker,
  ) {
    let shown = 0;
    byId('sample').addEventListener('click', () => {
      const {pixels} = heldOut[Math.floor(shown / BATCH_SIZE) % heldOut.length];
      const first = (shown++ % BATCH_SIZE) * PIXELS;
      this.pad.show(pixels.subarray(first, first + PIXELS));
    });
    byId('clear').addEventListener('click', () => this.pad.clear());
    this.download.addEventListener('click', () =>
      tf.io.getSaveHandlers('downloads://mnist-int8')[0].save!(this.models!.int8),
    );
    this.offer(undefined);
  }

  offer(models: SavedModels | undefined): void {
    this.models = models;
    this.download.disabled = !models;
    void this.answer();
  }

  private async answer(): Promise<void> {
    const request = ++this.latestRequest;
    const models = this.models;
    const pixels = this.pad.read();
    if (!models || !pixels) {
      for (const kind of KINDS) showAnswer(kind);
      return setStatus(
        this.status,
        'idle',
        models ? 'Draw a digit, or take a sample.' : 'Train a model to see its answers.',
      );
    }
    // Strokes can come faster than answers, and only the newest drawing matters.
    const isStale = (): boolean => request !== this.latestRequest;
    setStatus(this.status, 'busy', 'Reading…');
    try {
      const answers = await this.backends.run(async () =>
        isStale() ? [] : Promise.all(KINDS.map(kind => withLoaded(models[kind], model => classify(model, pixels)))),
      );
      if (isStale()) return;
      KINDS.forEach((kind, i) => showAnswer(kind, answers[i]));
      const [float, int8] = answers.map(probabilities => likeliestClass(probabilities));
      setStatus(
        this.status,
        'done',
        float === int8 ? `Both models read ${float}.` : `Float reads ${float}, but the export reads ${int8}.`,
      );
    } catch (error) {
      setStatus(this.status, 'error', `The models could not run: ${messageOf(error)}`);
    }
  }
}
