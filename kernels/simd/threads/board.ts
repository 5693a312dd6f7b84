// The words through which threads share a step. The caller and each worker have a Board on the same buffer.
import {type Linked, MOST_THREADS} from '../link.js';

/** Words that different threads write lie this far apart, so that they share no pair of cache lines. */
const LINE = 32;

// The caller writes these...
const ROUND = 0;
const IS_CLOSED = 1;
const THREADS = 2;
const MEMORY = 3;
const MEMORY_BYTES = 4;
const PIECES = 5;
const ARENA = 6;
const SCRATCH = 7;
const SCRATCH_BYTES = 8;
// ...and every thread these.
const UNFINISHED = LINE;
const CALLER_SLEEPS = LINE + 1;
const HAS_FAILED = LINE + 2;
const SLEEPING_WORKERS = 2 * LINE;
const MESSAGE = 3 * LINE;
const MESSAGE_LENGTH = 8 * LINE;
/** Each thread's share of the pieces: the first that is left in the low half of a word, and the end in the high. */
const SHARES = MESSAGE + MESSAGE_LENGTH;

export const MOST_PIECES = 0x7fff;
const PIECE_BYTES = 16;

/** A thread that waits spins for this long, which bridges the gaps within a model. Then it sleeps, if it may. */
const SPIN_MS = 1;
const SPINS_PER_CLOCK_READ = 256;

/** Tells the processor that a loop only waits. Older engines lack it. */
const pause = (globalThis.Atomics as {pause?: () => void} | undefined)?.pause ?? ((): void => {});

/** A step to share. `memory` is a place in the team's list of them; the rest are addresses and sizes in it. */
export interface Round {
  memory: number;
  memoryBytes: number;
  pieces: number;
  count: number;
  arena: number;
  scratch: number;
  scratchBytes: number;
}

export class Board {
  private readonly words: Int32Array;
  private readonly knownBytes: number[] = [];
  private maySleep = true;

  /** The caller is thread 0. */
  constructor(
    readonly buffer: SharedArrayBuffer,
    private readonly thread: number,
    private readonly memories: Linked[],
  ) {
    this.words = new Int32Array(buffer);
  }

  static newBuffer(): SharedArrayBuffer {
    return new SharedArrayBuffer((SHARES + MOST_THREADS * LINE) * 4);
  }

  /** Offers a round's pieces, and plays all that no worker takes. `finish` must follow. */
  start(round: Round, threads: number): void {
    const {words} = this;
    words[THREADS] = threads;
    words[MEMORY] = round.memory;
    words[MEMORY_BYTES] = round.memoryBytes;
    words[PIECES] = round.pieces;
    words[ARENA] = round.arena;
    words[SCRATCH] = round.scratch;
    words[SCRATCH_BYTES] = round.scratchBytes;
    words[HAS_FAILED] = 0;
    Atomics.store(words, UNFINISHED, round.count);
    for (let thread = 0; thread < threads; thread++) {
      const first = Math.ceil((thread * round.count) / threads);
      const end = Math.ceil(((thread + 1) * round.count) / threads);
      Atomics.store(words, SHARES + thread * LINE, first | (end << 16));
    }
    this.nextRound();
    this.work();
  }

  /** Waits for the pieces that are in work. False if none of them ends for `patienceMs`. */
  finish(patienceMs: number): boolean {
    const {words} = this;
    for (let left = Atomics.load(words, UNFINISHED); left > 0; left = Atomics.load(words, UNFINISHED)) {
      if (!this.spinWhile(UNFINISHED, left, SPIN_MS) && !this.waitWhile(left, patienceMs)) return false;
    }
    return true;
  }

  /** What a piece of the last round threw, on any thread. */
  get failure(): string | undefined {
    const {words} = this;
    if (words[HAS_FAILED] === 0) return undefined;
    return String.fromCharCode(...words.subarray(MESSAGE, MESSAGE + MESSAGE_LENGTH).filter(code => code > 0));
  }

  /** Has the workers return from `serve`. */
  close(): void {
    Atomics.store(this.words, IS_CLOSED, 1);
    this.nextRound();
  }

  /** A worker's whole life. */
  serve(): void {
    const {words} = this;
    for (;;) {
      const round = Atomics.load(words, ROUND);
      if (Atomics.load(words, IS_CLOSED)) return;
      this.work();
      if (this.spinWhile(ROUND, round, SPIN_MS)) continue;
      Atomics.add(words, SLEEPING_WORKERS, 1);
      Atomics.wait(words, ROUND, round);
      Atomics.sub(words, SLEEPING_WORKERS, 1);
    }
  }

  private nextRound(): void {
    Atomics.add(this.words, ROUND, 1);
    if (Atomics.load(this.words, SLEEPING_WORKERS) > 0) Atomics.notify(this.words, ROUND);
  }

  /**
   * Takes its own share from the front, whose data its cache is likely to hold, and then the others' from the back.
   * A round cannot end before a thread has counted its pieces, so all that it takes here are of one round.
   */
  private work(): void {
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
  private spinWhile(word: number, value: number, ms: number): boolean {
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

  /** The same for the caller's count of pieces. Its sleep frees a core for the worker that it waits for. */
  private waitWhile(left: number, ms: number): boolean {
    const {words} = this;
    if (!this.maySleep) return this.spinWhile(UNFINISHED, left, ms);
    Atomics.store(words, CALLER_SLEEPS, 1);
    try {
      return Atomics.wait(words, UNFINISHED, left, ms) !== 'timed-out' || Atomics.load(words, UNFINISHED) !== left;
    } catch {
      // A page's main thread may not block.
      this.maySleep = false;
      return true;
    } finally {
      Atomics.store(words, CALLER_SLEEPS, 0);
    }
  }
}
