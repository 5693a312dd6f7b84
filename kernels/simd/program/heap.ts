import {DECLINED, Memory, roomFor} from '../memory.js';
import {type ExactLevel, newRelaxedModule, newSimdModule, type RelaxedModule, type SimdModule} from '../module.js';

/** Packed weights, arena and scratch together. Addresses then stay positive in int32. */
const HEAP_LIMIT = 2 ** 31 - 2 ** 16;

/** The micro-kernels keep the bytes below this for themselves. */
const FIRST_ADDRESS = 256;

/**
 * The memory of all integer programs: what each has packed, and above that the arena of the one that runs.
 * A memory cannot shrink, so once half of it belongs to disposed models it is dropped, and the rest pack again.
 */
export class Heap extends Memory {
  private static shared?: Heap;
  /** The first address past all that is packed. */
  top = FIRST_ADDRESS;
  readonly relaxed?: RelaxedModule;
  readonly stores = new Map<object, Store>();

  private constructor(
    wasm: SimdModule,
    /** Holds the stages of the step that is running. */
    readonly current: {exactLevel: ExactLevel},
    exactLevel: ExactLevel,
  ) {
    super(wasm);
    this.relaxed = newRelaxedModule(wasm, exactLevel);
  }

  /** What the heap holds for the programs of one weight. */
  static storeOf(owner: object): Store {
    if (!Heap.shared) {
      const current = {exactLevel: (() => 0) as ExactLevel};
      const exactLevel: ExactLevel = (feature, sum) => current.exactLevel(feature, sum);
      const wasm = newSimdModule(exactLevel);
      if (!wasm) throw DECLINED;
      Heap.shared = new Heap(wasm, current, exactLevel);
    }
    const {stores} = Heap.shared;
    if (!stores.has(owner)) stores.set(owner, new Store(Heap.shared));
    return stores.get(owner)!;
  }

  static release(owner: object): void {
    const heap = Heap.shared;
    if (!heap?.stores.delete(owner)) return;
    const live = [...heap.stores.values()].reduce((sum, {bytes}) => sum + bytes, 0);
    if (2 * live < heap.top) Heap.shared = undefined;
  }

  /** The size of the memory that programs hold. */
  static get bytes(): number {
    return Heap.shared?.u8.length ?? 0;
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

/** Hands out offsets into a task's scratch. */
export class Scratch {
  bytes = 0;

  reserve(bytes: number): number {
    const offset = this.bytes;
    this.bytes += roomFor(bytes);
    return offset;
  }
}

/** A compiled task. It takes the addresses of its inputs, its result and its scratch. */
export type Run = (inputs: number[], result: number, scratch: number) => void;
