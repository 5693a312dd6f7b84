import {engine} from '@tensorflow/tfjs-core';
import {FIRST_ADDRESS} from './link.js';

export const WEIGHT_CACHE_LIMIT = 256 * 2 ** 20;

export interface PackedWeights {
  /** Says how the tensor was packed: reshapes share a `dataId`, and zero points are baked in. */
  layout: string;
  zeroPoints: ArrayLike<number>;
  address: number;
  bytes: number;
  largestColumnNorm?: number;
}

function sameValues(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** Says where each tensor's packed copy lies. It drops disposed tensors first, then the least recently used. */
export class WeightCache {
  /** The first address past every entry. */
  end = FIRST_ADDRESS;
  private readonly entries = new Map<object, PackedWeights>();

  find(dataId: object, layout: string, zeroPoints: ArrayLike<number>): PackedWeights | undefined {
    const entry = this.entries.get(dataId);
    this.entries.delete(dataId);
    if (entry?.layout !== layout || !sameValues(entry.zeroPoints, zeroPoints)) return undefined;
    this.entries.set(dataId, entry);
    return entry;
  }

  /** Finds room for up to `WEIGHT_CACHE_LIMIT` bytes. Nothing is cached until `keep`. */
  makeRoom(bytes: number): number {
    const live = engine().state.tensorInfo;
    for (const dataId of this.entries.keys()) if (!live.has(dataId)) this.entries.delete(dataId);
    let address = this.firstGap(bytes);
    for (const dataId of this.entries.keys()) {
      if (address + bytes <= FIRST_ADDRESS + WEIGHT_CACHE_LIMIT) break;
      this.entries.delete(dataId);
      address = this.firstGap(bytes);
    }
    this.end = address + bytes;
    for (const entry of this.entries.values()) this.end = Math.max(this.end, entry.address + entry.bytes);
    return address;
  }

  keep(dataId: object, entry: PackedWeights): void {
    this.entries.set(dataId, entry);
  }

  private firstGap(bytes: number): number {
    let address = FIRST_ADDRESS;
    for (const entry of [...this.entries.values()].sort((a, b) => a.address - b.address)) {
      if (entry.address - address >= bytes) break;
      address = entry.address + entry.bytes;
    }
    return address;
  }
}
