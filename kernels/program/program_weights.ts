/** The bytes of a program's arrays, with what backends have made of them. Programs that share a kernel share these. */
export class ProgramWeights {
  private readonly arrays = new Map<string, ArrayBufferView>();
  private readonly prepared = new Map<object, {release(): void}>();

  constructor(readonly bytes: Uint8Array) {}

  /** Steps that name the same bytes get the same array, so that a backend can tell that they share it. */
  arrayAt<T extends ArrayBufferView>(place: string, read: () => T): T {
    if (!this.arrays.has(place)) this.arrays.set(place, read());
    return this.arrays.get(place) as T;
  }

  /** What `owner` keeps, such as packed kernels. It is made once, and released with the model. */
  preparedFor<T extends {release(): void}>(owner: object, make: () => T): T {
    if (!this.prepared.has(owner)) this.prepared.set(owner, make());
    return this.prepared.get(owner) as T;
  }

  release(): void {
    for (const each of this.prepared.values()) each.release();
    this.prepared.clear();
  }
}
