import {link, type Parts, type PlainKernels, type RelaxedKernels} from './link.js';

const PAGE = 65536;

/** Micro-kernels read and write whole vectors and tiles, up to this far past a buffer's end. */
export const OVERRUN = 64;

/** Thrown when a call does not suit the SIMD path. The loops then run it. */
export const DECLINED = new Error('The SIMD path declined the call');

/** The room that a buffer takes, so that the next one starts on a cache line and is safe from overruns. */
export function roomFor(bytes: number): number {
  return Math.ceil(bytes / 64) * 64 + OVERRUN;
}

/** A module's memory. Growing it replaces the views, so no caller keeps one across that. */
export class Memory {
  u8!: Uint8Array;
  i8!: Int8Array;
  i32!: Int32Array;
  f32!: Float32Array;
  readonly wasm: PlainKernels;
  readonly relaxed?: RelaxedKernels;

  constructor(readonly parts: Parts) {
    const {plain, relaxed} = link(parts, 0);
    this.wasm = plain;
    this.relaxed = relaxed;
    this.renewViews();
  }

  growTo(bytes: number): void {
    if (bytes <= this.u8.length) return;
    try {
      this.parts.memory.grow(Math.ceil((bytes - this.u8.length) / PAGE));
    } catch {
      throw DECLINED;
    }
    this.renewViews();
  }

  private renewViews(): void {
    const {buffer} = this.parts.memory;
    this.u8 = new Uint8Array(buffer);
    this.i8 = new Int8Array(buffer);
    this.i32 = new Int32Array(buffer);
    this.f32 = new Float32Array(buffer);
  }
}
