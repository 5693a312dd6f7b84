import type {Values} from '../shared/kernel_spec.js';
import {DECLINED, Memory, roomFor} from './memory.js';
import {WeightCache} from './weight_cache.js';

/** Element-wise work passes through the module in blocks of this many values, which stay in cache. */
export const BLOCK = 8192;

const SCRATCH_LIMIT = 128 * 2 ** 20;

/** The module's memory: cached weights first, then scratch that lasts for one call. */
export class Workspace extends Memory {
  readonly weights = new WeightCache();
  private top = 0;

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
