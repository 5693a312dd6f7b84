import type {LayerSnapshot} from '../training/layer_snapshots.js';
import {byId} from './dom.js';
import {formatPercent, Plot, type Point} from './plot.js';

const FEWEST_BINS = 60;

/** The share of the weights in each bin, in percent. Bins are centred on the grid's levels. */
function histogram({levels, topLevel}: LayerSnapshot): Point[] {
  const binsPerLevel = Math.ceil(FEWEST_BINS / (2 * topLevel));
  const bins = Int32Array.from(levels, level => Math.round(level * binsPerLevel));
  // Low bit widths clip the largest weights, which then lie beyond the grid.
  const reach = 1 + bins.reduce((widest, bin) => Math.max(widest, Math.abs(bin)), topLevel * binsPerLevel);
  const points = Array.from({length: 2 * reach + 1}, (_, i) => ({x: (i - reach) / binsPerLevel, y: 0}));
  for (const bin of bins) points[bin + reach].y += 100 / levels.length;
  return points;
}

/** One layer's weights over their grid, and its ranges through fine-tuning. */
export class LayerPanel {
  private readonly menu = byId<HTMLSelectElement>('layer');
  private history: {step: number; layers: LayerSnapshot[]}[] = [];
  private steps: [number, number] = [0, 1];
  private gridLevels: number[] = [];

  private readonly weights = new Plot(
    'weights-plot',
    'Grid level',
    [{label: 'Float weights', color: '--quantized', style: 'bars'}],
    {
      x: {
        afterBuildTicks: axis => void (axis.ticks = this.gridLevels.map(value => ({value}))),
        // Lines thin as they multiply, or those of 8 bits would merge into a wall.
        grid: {z: 1, lineWidth: () => Math.min(1, 31 / this.gridLevels.length)},
        // Every level keeps its line, but only a few have room for a label.
        ticks: {autoSkip: false, maxRotation: 0, callback: level => this.labelFor(Number(level))},
      },
      y: {grid: {display: false}, ticks: {maxTicksLimit: 5, callback: formatPercent}},
    },
  );
  private readonly ranges = new Plot(
    'range-plot',
    'Step',
    [
      {label: 'Output', color: '--quantized', style: 'dots'},
      {label: 'Weights, widest channel', color: '--muted', style: 'dots'},
    ],
    {y: {ticks: {maxTicksLimit: 6, callback: formatPercent}}},
  );

  constructor() {
    this.menu.addEventListener('change', () => this.draw());
  }

  reset(firstStep: number, lastStep: number): void {
    this.steps = [firstStep, lastStep];
    this.history = [];
    this.menu.disabled = true;
    for (const plot of [this.weights, this.ranges]) plot.reset(this.steps);
    byId('layer-summary').textContent = '';
  }

  add(step: number, layers: LayerSnapshot[]): void {
    const names = layers.map(({name}) => name);
    if (`${names}` !== `${[...this.menu.options].map(({value}) => value)}`)
      this.menu.replaceChildren(...names.map(name => new Option(name)));
    this.menu.disabled = false;
    this.history.push({step, layers});
    this.draw();
  }

  private labelFor(level: number): string {
    const topLevel = this.gridLevels.at(-1) ?? 0;
    return topLevel <= 7 || level === 0 || Math.abs(level) === topLevel ? String(level) : '';
  }

  private draw(): void {
    const past = this.history.map(({step, layers}) => ({step, ...layers[this.menu.selectedIndex]}));
    const latest = past[past.length - 1];
    const {topLevel, levels, activationRange} = latest;
    const bars = histogram(latest);
    this.gridLevels = Array.from({length: 2 * topLevel + 1}, (_, i) => i - topLevel);
    this.weights.reset([bars[0].x, -bars[0].x], [bars]);

    // Outputs span far more than weights do, so only relative widths can share an axis.
    const width = ([min, max]: number[]): number => max - min;
    const widths = (['activationRange', 'weightRange'] as const).map(range =>
      past.map(snapshot => ({x: snapshot.step, y: (100 * width(snapshot[range])) / width(past[0][range])})),
    );
    this.ranges.reset(this.steps, widths);

    const span = (range: number[]): string => range.map(end => end.toFixed(2)).join(' to ');
    byId('layer-summary').textContent =
      `${levels.length.toLocaleString('en')} weights round to ${this.gridLevels.length} levels. ` +
      `The output range was calibrated at ${span(past[0].activationRange)} and is now ${span(activationRange)}.`;
  }
}
