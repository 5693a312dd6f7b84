import type {RangeMode} from 'tfjs-quant-ops';
import {messageOf} from '../bring/files.js';
import type {Digits} from '../training/digits.js';
import {Experiment, type Observer, type Phase, type Settings} from '../training/experiment.js';
import type {BackendPicker} from './backend_picker.js';
import {byId, formatMilliseconds, handOver, setStatus} from './dom.js';
import {LayerPanel} from './layer_panel.js';
import {formatPercent, Plot, type Series} from './plot.js';
import type {UsePanel} from './use_panel.js';

const SERIES_OF: Record<Phase, number> = {float: 0, tuning: 1};

function phaseSeries(style?: Series['style']): Series[] {
  return [
    {label: 'Float', color: '--float', style},
    {label: 'Fake-quantized', color: '--quantized', style},
  ];
}

function readSettings(): Settings {
  const chosen = (id: string): string => byId<HTMLSelectElement>(id).value;
  const steps = Number(chosen('steps'));
  return {
    network: chosen('network') as Settings['network'],
    weightBits: Number(chosen('weight-bits')),
    activationBits: Number(chosen('activation-bits')),
    rangeMode: chosen('range-mode') as RangeMode,
    floatSteps: (steps * 2) / 3,
    tuningSteps: steps / 3,
  };
}

/** Starts and stops an experiment, and shows what it reports. */
export class TrainPanel {
  private readonly status = byId('train-status');
  private readonly progress = byId<HTMLProgressElement>('progress');
  private readonly trainButton = byId<HTMLButtonElement>('train');
  private readonly stopButton = byId<HTMLButtonElement>('stop');
  private readonly layers = new LayerPanel();
  private readonly loss = new Plot('loss-plot', 'Step', phaseSeries(), {y: {min: 0}});
  private readonly accuracy = new Plot('accuracy-plot', 'Step', phaseSeries('dots'), {
    y: {suggestedMax: 100, ticks: {maxTicksLimit: 6, callback: formatPercent}},
  });
  private stopper = new AbortController();

  private readonly observer: Observer = {
    onProgress: (activity, share) => {
      setStatus(this.status, 'busy', `${activity}…`);
      this.progress.value = share;
    },
    onLoss: (phase, x, y) => this.loss.add(SERIES_OF[phase], {x, y}),
    onAccuracy: (phase, x, share) => {
      this.accuracy.add(SERIES_OF[phase], {x, y: 100 * share});
      byId('latest-accuracy').textContent = `${(100 * share).toFixed(1)}%`;
      if (x === 0) byId('first-accuracy').textContent = `${(100 * share).toFixed(1)}% → `;
    },
    onLayers: (step, layers) => this.layers.add(step, layers),
    onResult: (variant, {accuracy, bytes, millisecondsPerBatch}) => {
      const texts = [
        `${(100 * accuracy).toFixed(1)}%`,
        bytes.toLocaleString('en'),
        formatMilliseconds(millisecondsPerBatch),
      ];
      byId(`result-${variant}`)
        .querySelectorAll('td')
        .forEach((cell, i) => (cell.textContent = texts[i]));
    },
  };

  constructor(
    private readonly digits: Digits,
    private readonly backends: BackendPicker,
    private readonly usePanel: UsePanel,
  ) {
    this.trainButton.addEventListener('click', () => this.train());
    this.stopButton.addEventListener('click', () => this.stopper.abort());
    this.setRunning(false);
    setStatus(this.status, 'idle', 'Ready.');
  }

  private async train(): Promise<void> {
    const settings = readSettings();
    const {signal} = (this.stopper = new AbortController());
    const start = performance.now();
    this.clear(settings);
    this.setRunning(true);
    try {
      const [models, backend] = await this.backends.run(
        async label => [await new Experiment(this.digits, settings, this.observer, signal).run(), label] as const,
      );
      const seconds = ((performance.now() - start) / 1000).toFixed(1);
      const {weightBits, activationBits} = settings;
      this.progress.value = 1;
      this.usePanel.offer(models);
      setStatus(
        this.status,
        'done',
        `Done in ${seconds} s on ${backend}: ${weightBits}-bit weights, ${activationBits}-bit activations.`,
      );
    } catch (error) {
      if (error === signal.reason) setStatus(this.status, 'stopped', 'Stopped. Train starts again from the beginning.');
      else setStatus(this.status, 'error', `Training failed: ${messageOf(error)}`);
    } finally {
      this.setRunning(false);
    }
  }

  private clear({floatSteps, tuningSteps}: Settings): void {
    const lastStep = floatSteps + tuningSteps;
    for (const plot of [this.loss, this.accuracy]) plot.reset([0, lastStep]);
    for (const cell of byId('results').querySelectorAll('td')) cell.textContent = '–';
    for (const id of ['first-accuracy', 'latest-accuracy']) byId(id).textContent = '';
    this.layers.reset(floatSteps, lastStep);
    this.usePanel.offer(undefined);
    this.observer.onProgress('Starting', 0);
  }

  private setRunning(isRunning: boolean): void {
    if (isRunning) handOver(this.trainButton, this.stopButton);
    else handOver(this.stopButton, this.trainButton);
    byId<HTMLFieldSetElement>('settings').disabled = isRunning;
  }
}
