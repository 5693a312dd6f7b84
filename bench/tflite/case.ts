// What answers.py writes about a file, and what a runtime does with it.

export interface End {
  key: string;
  type: string;
  shape: number[];
  zeroPoint: number;
}

export interface Case {
  /** Why TensorFlow cannot run the file. A case with one has nothing else. */
  refusal?: string;
  form: 'float' | 'dynamic range' | 'integer';
  calls: number;
  inputs: End[];
  outputs: End[];
}

export type Values = Float32Array | Int32Array | Uint8Array;

export interface Loaded {
  /** A call on these inputs. They are put in the runtime's own type now, so that a timed call does not. */
  callOn(inputs: Float32Array[]): () => Promise<Values[]>;
}

export interface Runner {
  start(): Promise<void>;
  load(bytes: Uint8Array, file: Case): Promise<Loaded>;
}
