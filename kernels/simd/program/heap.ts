import type {Recorder} from '../call_list.js';
import {FIRST_ADDRESS, type Parts} from '../link.js';
import {DECLINED, Memory, roomFor} from '../memory.js';
import {newParts, type RelaxedTraits, traitsOf} from '../module.js';
import {Team} from '../threads/team.js';

/** Packed weights, arena and scratch together. Addresses then stay positive in int32. */
const HEAP_LIMIT = 2 ** 31 - 2 ** 16;

/**
 * The memory of all integer programs: what each has packed, and above that the arena of the one that runs.
 * A memory cannot shrink, so once half of it belongs to disposed models it is dropped, and the rest pack again.
 * Workers hold on to theirs, so that one is filled again from its start.
 */
export class Heap extends Memory {
  private static current?: Heap;
  /** The first address past all that is packed. */
  top = FIRST_ADDRESS;
  /** None where the relaxed kernels cannot be used. */
  readonly traits?: RelaxedTraits;
  readonly stores = new Map<object, Store>();

  private constructor(parts: Parts) {
    super(parts);
    this.traits = this.relaxed && traitsOf(this.relaxed);
  }

  /** What the heap holds for the programs of one weight. */
  static storeOf(owner: object): Store {
    if (!Heap.current) {
      const parts = Team.current?.memories[0] ?? newParts({relaxed: true});
      if (!parts) throw DECLINED;
      Heap.current = new Heap(parts);
      Team.whenMemoriesChange.add(Heap.drop);
    }
    const {stores} = Heap.current;
    if (!stores.has(owner)) stores.set(owner, new Store(Heap.current));
    return stores.get(owner)!;
  }

  static release(owner: object): void {
    const heap = Heap.current;
    if (!heap?.stores.delete(owner)) return;
    const live = [...heap.stores.values()].reduce((sum, {bytes}) => sum + bytes, 0);
    if (live === 0 || 2 * live < heap.top - FIRST_ADDRESS) Heap.drop();
  }

  private static drop(): void {
    Heap.current = undefined;
  }

  /** The size of the memory that programs hold. */
  static get bytes(): number {
    return Heap.current?.u8.length ?? 0;
  }

  /** The address of `bytes` that stay valid until something else is packed. */
  scratch(bytes: number): number {
    if (this.top + roomFor(bytes) > HEAP_LIMIT) throw DECLINED;
    this.growTo(this.top + roomFor(bytes));
    return this.top;
  }
}

/** The part of the heap that belongs to one program, or to several that share kernels. */
export class Store {
  bytes = 0;
  private readonly made = new WeakMap<object, Map<string, unknown>>();

  constructor(readonly heap: Heap) {}

  /** Makes something once for an object of the program, such as a step, whatever shapes it is planned for. */
  once<T>(owner: object, name: string, make: () => T): T {
    const known = this.made.get(owner) ?? new Map<string, unknown>();
    if (!known.has(name)) this.made.set(owner, known.set(name, make()));
    return known.get(name) as T;
  }

  /** The address of `bytes` that last as long as the program. */
  allocate(bytes: number): number {
    const {heap} = this;
    const address = heap.scratch(bytes);
    heap.top += roomFor(bytes);
    this.bytes += roomFor(bytes);
    return address;
  }

  keep({buffer, byteOffset, byteLength}: ArrayBufferView): number {
    const address = this.allocate(byteLength);
    this.heap.u8.set(new Uint8Array(buffer, byteOffset, byteLength), address);
    return address;
  }
}

/** What a task is recorded with. Its inputs and its result are addresses in the arena. */
export interface Recording {
  calls: Recorder;
  store: Store;
  inputs: number[];
  result: number;
}
