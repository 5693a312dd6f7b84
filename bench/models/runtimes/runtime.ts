/** A whole call, from a typed array to a typed array. */
export type Predict = (input: Float32Array) => Float32Array | Promise<Float32Array>;

/** What each module in this folder exports. */
export interface Runtime {
  /** Only ours and tfjs have `flags`. */
  start(threads: number, flags: Record<string, boolean>): Promise<void>;
  load(url: string, inputShape: number[]): Promise<Predict>;
  /** All the time that it has spent in steps that threads share. */
  sharedMs?(): number;
}
