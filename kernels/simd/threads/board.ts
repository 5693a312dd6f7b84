// The words through which threads share a step. The caller and each worker have a Board of their own kind on the same buffer.
import type {Linked} from '../link.js';

/** Words that different threads write lie this far apart, so that they share no pair of cache lines. */
export const LINE = 32;

// The caller writes these...
export const ROUND = 0;
export const IS_CLOSED = 1;
export const THREADS = 2;
export const MEMORY = 3;
export const MEMORY_BYTES = 4;
export const PIECES = 5;
export const ARENA = 6;
export const SCRATCH = 7;
export const SCRATCH_BYTES = 8;
// ...and every thread these.
export const UNFINISHED = LINE;
export const CALLER_SLEEPS = LINE + 1;
export const HAS_FAILED = LINE + 2;
export const SLEEPING_WORKERS = 2 * LINE;
export const MESSAGE = 3 * LINE;
export const MESSAGE_LENGTH = 8 * LINE;
/** Each thread's share of the pieces: the first that is left in the low half of a word, and the end in the high. */
export const SHARES = MESSAGE + MESSAGE_LENGTH;

const PIECE_BYTES = 16;

/** A thread that waits spins for this long, which bridges the gaps within a model. Then it sleeps, if it may. */
export const SPIN_MS = 1;
const SPINS_PER_CLOCK_READ = 256;

/** Tells the processor that a loop only waits. Older engines lack it. */
const pause = (globalThis.Atomics as {pause?: () => void} | undefined)?.pause ?? ((): void => {});

export class Board {
  protected readonly words: Int32Array;
  private readonly knownBytes: number[] = [];

  /** The caller is thread 0. */
  constructor(
    readonly buffer: SharedArrayBuffer,
    private readonly thread: number,
    private readonly memories: Linked[],
  ) {
    this.words = new Int32Array(buffer);
  }

  /**
   * Takes its own share from the front, whose data its cache is likely to hold, and then the others' from the back.
   * A round cannot end before a thread has counted its pieces, so all that it takes here are of one round.
   */
  protected work(): void {
    const {words, thread} = this;
    const threads = Atomics.load(words, THREADS);
    let taken = 0;
    let preparedBy = 0;
    for (let turn = 0; turn < threads; turn++) {
      const share = SHARES + ((thread + turn) % threads) * LINE;
      for (let piece = this.take(share, turn === 0); piece >= 0; piece = this.take(share, turn === 0)) {
        preparedBy = this.play(piece, preparedBy);
        taken++;
      }
    }
    if (taken > 0 && Atomics.sub(words, UNFINISHED, taken) === taken && Atomics.load(words, CALLER_SLEEPS))
      Atomics.notify(words, UNFINISHED);
  }

  /** The number of a piece, or -1. */
  private take(share: number, fromFront: boolean): number {
    for (;;) {
      const both = Atomics.load(this.words, share);
      const first = both & 0xffff;
      const end = both >> 16;
      if (first >= end) return -1;
      const rest = fromFront ? both + 1 : both - 0x10000;
      if (Atomics.compareExchange(this.words, share, both, rest) === both) return fromFront ? first : end - 1;
    }
  }

  private play(piece: number, preparedBy: number): number {
    const {words} = this;
    try {
      const {memory, plain} = this.memories[words[MEMORY]];
      if (this.knownBytes[words[MEMORY]] !== words[MEMORY_BYTES]) {
        // An engine may tell other threads late that a memory has grown. This makes it look.
        if (this.thread > 0) memory.grow(0);
        this.knownBytes[words[MEMORY]] = words[MEMORY_BYTES];
      }
      const scratch = words[SCRATCH] + this.thread * words[SCRATCH_BYTES];
      return plain.playPiece(words[PIECES] + piece * PIECE_BYTES, preparedBy, words[ARENA], scratch);
    } catch (error) {
      this.fail(String(error));
      return 0;
    }
  }

  private fail(message: string): void {
    if (Atomics.exchange(this.words, HAS_FAILED, 1)) return;
    for (let i = 0; i < MESSAGE_LENGTH; i++) this.words[MESSAGE + i] = message.charCodeAt(i) || 0;
  }

  /** True once the word has changed, and false once the time is up. */
  protected spinWhile(word: number, value: number, ms: number): boolean {
    let deadline: number | undefined;
    for (;;) {
      for (let spin = 0; spin < SPINS_PER_CLOCK_READ; spin++) {
        if (Atomics.load(this.words, word) !== value) return true;
        pause();
      }
      deadline ??= performance.now() + ms;
      if (performance.now() > deadline) return false;
    }
  }
}
