import {
  Chart,
  type ChartOptions,
  Filler,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  PointElement,
  Tooltip,
} from 'chart.js';
import {byId} from './dom.js';

Chart.register(Filler, Legend, LinearScale, LineController, LineElement, PointElement, Tooltip);
Chart.defaults.font.family = 'system-ui, sans-serif';

export interface Point {
  x: number;
  y: number;
}

export interface Series {
  label: string;
  color: '--float' | '--quantized' | '--muted';
  style?: 'dots' | 'bars';
}

type Axes = Partial<Record<'x' | 'y', NonNullable<ChartOptions<'line'>['scales']>[string]>>;

export function formatPercent(percent: number | string): string {
  return `${Number(Number(percent).toFixed(2))}%`;
}

function themeColor(variable: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(variable);
}

/** A line chart in the page's colours. Until it has data, its frame shows a hint instead. */
export class Plot {
  private readonly chart: Chart<'line', Point[]>;
  private isDrawPending = false;

  constructor(
    id: string,
    xTitle: string,
    private readonly series: Series[],
    axes: Axes = {},
  ) {
    const datasets = series.map(({label, style}) => ({
      label,
      data: [],
      borderWidth: style === 'bars' ? 0 : 2,
      pointRadius: style === 'dots' ? 2.5 : 0,
      stepped: style === 'bars' && ('middle' as const),
      fill: style === 'bars',
    }));
    this.chart = new Chart(byId<HTMLCanvasElement>(id), {
      type: 'line',
      data: {datasets},
      options: {
        animation: false,
        maintainAspectRatio: false,
        interaction: {mode: 'nearest', intersect: false},
        scales: {
          x: {title: {display: true, text: xTitle}, ...axes.x, type: 'linear'},
          y: {ticks: {maxTicksLimit: 6}, ...axes.y, type: 'linear'},
        } as ChartOptions<'line'>['scales'],
        plugins: {
          legend: {display: series.length > 1, align: 'end', labels: {boxWidth: 16, boxHeight: 2}},
        },
      },
    });
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.drawSoon());
  }

  add(series: number, point: Point): void {
    this.chart.data.datasets[series].data.push(point);
    this.drawSoon();
  }

  /** Replaces the points of every series, and the span of the x axis. */
  reset([min, max]: [number, number], points: Point[][] = []): void {
    this.chart.data.datasets.forEach((dataset, i) => (dataset.data = points[i] ?? []));
    Object.assign(this.chart.options.scales!.x!, {min, max});
    this.drawSoon();
  }

  /** A fast backend adds points far more often than they are worth drawing. */
  private drawSoon(): void {
    if (this.isDrawPending) return;
    this.isDrawPending = true;
    setTimeout(() => {
      this.isDrawPending = false;
      this.draw();
    }, 150);
  }

  private draw(): void {
    const {canvas, data, options} = this.chart;
    const text = themeColor('--muted');
    const line = themeColor('--line');
    data.datasets.forEach((dataset, i) => {
      const color = themeColor(this.series[i].color);
      dataset.borderColor = color;
      dataset.backgroundColor = this.series[i].style === 'bars' ? `${color}b0` : color;
    });
    options.plugins!.legend!.labels!.color = text;
    for (const axis of [options.scales!.x!, options.scales!.y!]) {
      axis.ticks!.color = text;
      // A histogram's grid is its subject, so it is drawn stronger.
      axis.grid!.color = this.series[0].style === 'bars' ? `${text}80` : line;
      if ('title' in axis) axis.title!.color = text;
    }
    canvas.parentElement!.classList.toggle(
      'empty',
      data.datasets.every(({data}) => data.length === 0),
    );
    this.chart.update();
  }
}
