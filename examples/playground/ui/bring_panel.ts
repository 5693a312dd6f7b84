import {isMainFile, isPicture, isSample, MAX_MEGABYTES, messageOf, namesOf} from '../bring/files.js';
import type {Description, PixelRange, QuantizeSettings, Reply} from '../bring/messages.js';
import {fetchBytes} from '../training/digits.js';
import {showAnswers} from './answer_view.js';
import {byId, formatBytes, handOver, setStatus} from './dom.js';
import {watchForFiles} from './drop_zone.js';
import {showDetails} from './model_details.js';
import {OutcomeView} from './outcome_view.js';

const EXAMPLE = ['digits.json', 'digits.weights.bin', 'digits.npy'];

function fetchExample(): Promise<File[]> {
  return Promise.all(EXAMPLE.map(async name => new File([await fetchBytes(`example/${name}`)], name)));
}

/** Collects a model and its samples, and has a worker open and quantize them. */
export class BringPanel {
  private readonly status = byId('bring-status');
  private readonly progress = byId<HTMLProgressElement>('bring-progress');
  private readonly quantizeButton = byId<HTMLButtonElement>('quantize');
  private readonly stopButton = byId<HTMLButtonElement>('stop-quantizing');
  private readonly range = byId<HTMLSelectElement>('input-range');
  private readonly bound = byId<HTMLSelectElement>('max-error');
  private readonly outcome = new OutcomeView();
  private model: File[] = [];
  private samples: File[] = [];
  private description?: Description;
  private isUsable = false;
  private worker?: Worker;

  constructor() {
    byId('size-limit').textContent = `${MAX_MEGABYTES} MB`;
    watchForFiles(files => this.take(files));
    byId('example').addEventListener('click', () => this.take(fetchExample(), true));
    byId('clear-files').addEventListener('click', () => {
      [this.model, this.samples] = [[], []];
      this.open();
    });
    this.quantizeButton.addEventListener('click', () => this.quantize());
    this.stopButton.addEventListener('click', () => this.end('stopped', 'Stopped.'));
    this.open();
  }

  /** New samples or a new model replace the old. Other files join the model, as shards that it may have lacked. */
  private async take(arriving: Promise<File[]>, quantizesAtOnce = false): Promise<void> {
    setStatus(this.status, 'busy', 'Reading…');
    try {
      const files = await arriving;
      const samples = files.filter(isSample);
      const others = files.filter(file => !isSample(file));
      const kept = this.model.filter(({name}) => !others.some(other => other.name === name));
      const isNewModel = others.some(isMainFile) && this.model.some(isMainFile);
      if (samples.length > 0) this.samples = samples;
      this.model = isNewModel ? others : [...kept, ...others];
      this.open(quantizesAtOnce);
    } catch (error) {
      this.end('error', messageOf(error));
    }
  }

  private open(quantizesAtOnce = false): void {
    [this.description, this.isUsable] = [undefined, false];
    this.outcome.hide();
    showDetails(undefined);
    if (this.model.length === 0) this.end('idle', this.samples.length > 0 ? 'Now add a model.' : '');
    else if (quantizesAtOnce) this.quantize();
    else this.start('Opening the model…');
  }

  private quantize(): void {
    this.outcome.hide();
    this.start('Opening the model…', {
      samples: this.samples,
      inputRange: this.range.value ? (this.range.value.split(',').map(end => [Number(end)]) as PixelRange) : undefined,
      maxError: this.bound.value ? Number(this.bound.value) : undefined,
    });
  }

  private start(activity: string, quantize?: QuantizeSettings): void {
    this.worker?.terminate();
    const worker = (this.worker = new Worker('worker.js'));
    const started = performance.now();
    const done = (): string => {
      if (quantize) return `Done in ${((performance.now() - started) / 1000).toFixed(1)} s.`;
      return this.samples.length > 0 ? 'Ready to quantize.' : 'Add samples, or quantize the weights alone.';
    };
    worker.onmessage = ({data}: MessageEvent<Reply>) => worker === this.worker && this.hear(data, done);
    worker.onerror = ({message = 'it could not be loaded'}) => this.end('error', `The worker failed: ${message}`);
    worker.postMessage({model: this.model, quantize});
    this.progress.removeAttribute('value');
    setStatus(this.status, 'busy', activity);
    this.refresh();
  }

  private hear(reply: Reply, done: () => string): void {
    switch (reply.type) {
      case 'progress':
        if (reply.share === undefined) this.progress.removeAttribute('value');
        else this.progress.value = reply.share;
        return setStatus(this.status, 'busy', `${reply.activity}…`);
      case 'described':
        this.description = reply.description;
        this.isUsable = reply.description.ops.every(({supplier}) => supplier !== 'nobody');
        showDetails(reply.description);
        this.offerOwnRange(reply.description);
        return this.refresh();
      case 'quantized':
        return this.outcome.show(this.description!, reply.report, reply.artifacts);
      case 'answered':
        return showAnswers(reply.name, reply.picture, reply.answers);
      case 'timed':
        return this.outcome.showTimes(reply.backend, reply.times, reply.threads);
      case 'done':
        return this.end('done', done());
      case 'failed':
        return this.end('error', reply.message);
    }
  }

  /** A range that the file tells is chosen when it appears. The visitor may then pick another. */
  private offerOwnRange({inputs}: Description): void {
    const own = byId<HTMLOptionElement>('own-range');
    const isTold = inputs[0]?.range !== undefined;
    if (isTold && own.hidden) this.range.value = '';
    if (!isTold && own.selected) this.range.selectedIndex = 0;
    own.hidden = own.disabled = !isTold;
  }

  private end(state: 'idle' | 'stopped' | 'done' | 'error', message: string): void {
    this.worker?.terminate();
    this.worker = undefined;
    this.outcome.finish();
    setStatus(this.status, state, message);
    this.refresh();
  }

  private refresh(): void {
    const {description, model, samples, quantizeButton, stopButton} = this;
    const isBusy = this.worker !== undefined;
    const facts = description && `${description.name}, a ${description.kind} of ${formatBytes(description.bytes)}`;
    byId('model-files').textContent = facts ?? (namesOf(model) || 'none yet');
    byId('sample-files').textContent = namesOf(samples) || 'none yet';
    byId<HTMLButtonElement>('clear-files').hidden = model.length + samples.length === 0;
    this.range.disabled = isBusy || !samples.some(isPicture);
    this.bound.disabled = isBusy || samples.length === 0;
    this.progress.hidden = !isBusy;
    if (isBusy) handOver(quantizeButton, stopButton);
    else handOver(stopButton, quantizeButton);
    // A model that was stopped while it opened can be tried again.
    quantizeButton.disabled ||= !this.isUsable && !(this.status.dataset.state === 'stopped' && !description);
  }
}
