// The caller's side of the board: it offers each round, and waits for its end.
import {type Linked, MOST_THREADS} from '../link.js';
import {
  ARENA,
  Board,
  CALLER_SLEEPS,
  HAS_FAILED,
  IS_CLOSED,
  LINE,
  MEMORY,
  MEMORY_BYTES,
  MESSAGE,
  MESSAGE_LENGTH,
  PIECES,
  ROUND,
  SCRATCH,
  SCRATCH_BYTES,
  SHARES,
  SLEEPING_WORKERS,
  SPIN_MS,
  THREADS,
  UNFINISHED,
} from './board.js';

export const MOST_PIECES = 0x7fff;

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

export class CallerBoard extends Board {
  private maySleep = true;

  constructor(memories: Linked[]) {
    super(new SharedArrayBuffer((SHARES + MOST_THREADS * LINE) * 4), 0, memories);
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

  /** Has the workers stop. */
  close(): void {
    Atomics.store(this.words, IS_CLOSED, 1);
    this.nextRound();
  }

  private nextRound(): void {
    Atomics.add(this.words, ROUND, 1);
    if (Atomics.load(this.words, SLEEPING_WORKERS) > 0) Atomics.notify(this.words, ROUND);
  }

  /** `spinWhile` for the count of pieces. A sleep frees a core for the worker that it waits for. */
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
