import type {Values} from '../shared/kernel_spec.js';
import type {SimdModule} from './module.js';
import {WeightCache} from './weight_cache.js';

/** Element-wise work passes through the module in blocks of this many values, which stay in cache. */
export const BLOCK = 8192;

const SCRATCH_LIMIT = 128 * 2 ** 20;
const PAGE = 65536;

/** Micro-kernels read and write whole vectors and tiles, up to this far past a buffer's end. */
const OVERRUN = 64;

/** Thrown when a call does not suit the SIMD path. The loops then run it. */
export const DECLINED = new Error('The SIMD path declined the call');

/** The module's memory: cached weights first, then scratch that lasts for one call. */
export class Workspace {
  readonly weights = new WeightCache();
  // Growing the memory replaces these views, so no caller keeps one across `reserve`.
  u8!: Uint8Array;
  i32!: Int32Array;
  f32!: Float32Array;
  private top = 0;

  constructor(readonly wasm: SimdModule) {
    this.renewViews();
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
    const top = address + Math.ceil(bytes / 64) * 64 + OVERRUN;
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

  private growTo(bytes: number): void {
    if (bytes <= this.u8.length) return;
    try {
      this.wasm.memory.grow(Math.ceil((bytes - this.u8.length) / PAGE));
    } catch {
      throw DECLINED;
    }
    this.renewViews();
  }

  private renewViews(): void {
    const {buffer} = this.wasm.memory;
    this.u8 = new Uint8Array(buffer);
    this.i32 = new Int32Array(buffer);
    this.f32 = new Float32Array(buffer);
  }
}
