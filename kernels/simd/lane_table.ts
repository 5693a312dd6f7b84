import type {HostTensor, Values} from '../shared/kernel_spec.js';
import type {Channels} from '../shared/quantization.js';
import type {MicroKernel} from './link.js';
import {BLOCK, type Workspace} from './workspace.js';

/** A channel that lasts this long gets a call of its own; shorter ones are spelled out lane by lane. */
const LONG_RUN = 32;

/** The shortest whole number of vectors over which a pattern of `length` values repeats. */
export function vectorPeriod(length: number): number {
  return length % 4 === 0 ? length : length % 2 === 0 ? length * 2 : length * 4;
}

interface Snapshot {
  sources: object[];
  channels: Channels;
  content: Int32Array;
}

/** The tables that one kind of call has built, by the first tensor that each came from. */
export type TableCache = WeakMap<object, Snapshot>;

/** A smaller table is built about as fast as it is copied. */
const FEWEST_CACHED_LANES = 16;

/** Per-channel parameters, laid out for the element-wise micro-kernels: see assembly/lanes.ts. */
export class LaneTable {
  readonly address: number;
  readonly lanes: number;
  private readonly byRuns: boolean;
  private readonly entryBytes: number;

  constructor(
    private readonly workspace: Workspace,
    private readonly channels: Channels,
    private readonly fields: number,
  ) {
    this.byRuns = channels.inner >= LONG_RUN;
    this.lanes = this.byRuns ? channels.count * 4 : vectorPeriod(channels.count * channels.inner);
    this.entryBytes = fields * 16;
    this.address = workspace.reserve((this.lanes / 4) * this.entryBytes);
  }

  /** Sets a field from one value for each channel, or one for all. */
  set(field: number, type: 'f32' | 'i32', values: ArrayLike<number>): this {
    const heap = this.workspace[type];
    const first = this.address / 4 + field * 4;
    const repeats = this.byRuns ? 4 : this.channels.inner;
    for (let lane = 0, channel = 0; lane < this.lanes; channel = channel + 1 === values.length ? 0 : channel + 1) {
      for (const end = lane + repeats; lane < end; lane++)
        heap[first + (lane & ~3) * this.fields + (lane & 3)] = values[channel];
    }
    return this;
  }

  /** Calls `build`, unless the same tensors have built this table before: a model's parameters rarely change. */
  fill(cache: TableCache, tensors: HostTensor[], build: (table: this) => void): this {
    const {channels, workspace} = this;
    const known = cache.get(tensors[0].dataId);
    if (
      known?.channels.count === channels.count &&
      known.channels.inner === channels.inner &&
      tensors.every(({dataId}, i) => dataId === known.sources[i])
    ) {
      workspace.i32.set(known.content, this.address / 4);
      return this;
    }
    build(this);
    if (this.lanes >= FEWEST_CACHED_LANES) {
      const content = workspace.i32.slice(this.address / 4, this.address / 4 + this.lanes * this.fields);
      cache.set(tensors[0].dataId, {sources: tensors.map(({dataId}) => dataId), channels, content});
    }
    return this;
  }

  /**
   * Runs a micro-kernel on the `count` values at `from`, which are the tensor's from index `start`,
   * a multiple of four. `extras` follow the kernel's common arguments;
   * with `paired`, the first is the address of a second operand.
   */
  run(
    kernel: MicroKernel,
    from: number,
    to: number,
    start: number,
    count: number,
    [a = 0, b = 0, c = 0]: number[] = [],
    paired = false,
  ): void {
    const {address, entryBytes, lanes, channels} = this;
    if (!this.byRuns) {
      kernel(
        from,
        to,
        count,
        address,
        address + (lanes / 4) * entryBytes,
        address + ((start % lanes) / 4) * entryBytes,
        a,
        b,
        c,
      );
      return;
    }
    for (let done = 0, length; done < count; done += length) {
      length = Math.min(count - done, channels.inner - ((start + done) % channels.inner));
      const entry = address + (Math.floor((start + done) / channels.inner) % channels.count) * entryBytes;
      kernel(from + done * 4, to + done * 4, length, entry, entry + entryBytes, entry, paired ? a + done * 4 : a, b, c);
    }
  }

  /** Runs a micro-kernel over all of `source`, block by block. */
  map<V extends Values>(kernel: MicroKernel, source: Values, result: V, extras?: number[]): V {
    const {workspace} = this;
    const from = workspace.reserve(BLOCK * 4);
    // Working in place halves what the cache must hold, but a run's last vector would spill into the next run.
    const to = this.byRuns ? workspace.reserve(BLOCK * 4) : from;
    forEachBlock(source.length, (start, count) => {
      workspace.write(from, source, start, count);
      this.run(kernel, from, to, start, count, extras);
      workspace.read(to, result, start, count);
    });
    return result;
  }
}

export function forEachBlock(size: number, visit: (start: number, count: number) => void, block = BLOCK): void {
  for (let start = 0; start < size; start += block) visit(start, Math.min(block, size - start));
}
