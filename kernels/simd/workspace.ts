import type {Values} from '../shared/kernel_spec.js';
import {LEAST_COST, piecesFor, type RecordedKernels, Recorder} from './call_list.js';
import {DECLINED, Memory, roomFor} from './memory.js';
import {bytesToPlay, load, play, threadsOf} from './play.js';
import {Team} from './threads/team.js';
import {WeightCache} from './weight_cache.js';

/** Element-wise work passes through the module in blocks of this many values, which stay in cache. */
export const BLOCK = 8192;

const SCRATCH_LIMIT = 128 * 2 ** 20;

/** A single op records its calls anew each time, so it takes more to be worth sharing than a program's step. */
function isWorthSharing(cost: number, threads: number): boolean {
  return piecesFor(cost, threads) > 1 && cost > LEAST_COST.recorded;
}

/** The module's memory: cached weights first, then scratch that lasts for one call. */
export class Workspace extends Memory {
  readonly weights = new WeightCache();
  private top = 0;
  private static ofTeam?: Workspace;

  /**
   * The workspace for a call whose work can be shared at this cost. Copies to and from a shared memory are
   * slower, so the rest stay in this one.
   */
  orShared(cost: number): Workspace {
    const team = Team.current;
    if (!team || !isWorthSharing(cost, team.threads)) return this;
    Team.whenMemoriesChange.add(Workspace.dropShared);
    Workspace.ofTeam ??= new Workspace(team.memories[1]);
    return Workspace.ofTeam.reset();
  }

  private static dropShared(): void {
    Workspace.ofTeam = undefined;
  }

  /** Has `run` make its calls for runs of `total` things, cut at multiples of `unit`, on the threads that there are. */
  split(
    cost: number,
    total: number,
    unit: number,
    run: (kernels: RecordedKernels, first: number, count: number) => void,
  ): void {
    const threads = threadsOf(this);
    if (!isWorthSharing(cost, threads)) return run(this.wasm, 0, total);
    const calls = new Recorder(threads);
    calls.split(cost, total, unit, (first, count) => run(calls.plain, first, count));
    const list = calls.finish();
    this.growTo(this.top + bytesToPlay(list, threads));
    play(this, list, load(this, list, this.top));
  }

  /** Frees all scratch. Adding weights to the cache must be followed by this. */
  reset(): this {
    this.top = this.weights.end;
    this.growTo(this.top);
    return this;
  }

  /** The address of `bytes` of scratch, with any content. */
  reserve(bytes: number): number {
    const address = this.top;
    const top = address + roomFor(bytes);
    if (top - this.weights.end > SCRATCH_LIMIT) throw DECLINED;
    this.growTo(top);
    this.top = top;
    return address;
  }

  /** Copies `count` values of `source`, from `start`, to `address`. */
  write(address: number, source: Values, start: number, count: number): void {
    const part = count === source.length ? source : source.subarray(start, start + count);
    this.viewLike(source).set(part, address / source.BYTES_PER_ELEMENT);
  }

  /** Copies `count` values at `address` into `target`, from `start`. */
  read(address: number, target: Values, start: number, count: number): void {
    const first = address / target.BYTES_PER_ELEMENT;
    target.set(this.viewLike(target).subarray(first, first + count), start);
  }

  private viewLike(values: Values): Values {
    // Not instanceof: a tensor's array may come from another frame or realm.
    return values.BYTES_PER_ELEMENT === 1 ? this.u8 : values[Symbol.toStringTag] === 'Int32Array' ? this.i32 : this.f32;
  }
}
