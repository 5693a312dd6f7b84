// A plan as a list of micro-kernel calls. It is recorded once, and assembly/player.ts plays it on each run.
import {PLAYED_KERNELS, PLAYED_PRODUCT_KERNELS} from './link.js';
import {DECLINED, roomFor} from './memory.js';
import {MOST_PIECES} from './threads/caller_board.js';

/**
 * A list may be played at any address, so one that it records is an offset plus one of these. The player adds
 * the true base: the arena, which all threads share, or the scratch of the thread that plays the call.
 */
const KIND_SIZE = 2 ** 40;
export const ARENA = KIND_SIZE;
const SCRATCH = 2 * KIND_SIZE;
const STORED_IN_ARENA = 3 * KIND_SIZE;

/** An argument that is read from the arena as the call is played. */
export function storedAt(address: number): number {
  return address - ARENA + STORED_IN_ARENA;
}

const floatWord = new DataView(new ArrayBuffer(4));

/** A float as the argument of a recorded call. */
export function bitsOf(value: number): number {
  floatWord.setFloat32(0, value);
  return floatWord.getInt32(0);
}

/**
 * A cost is a rough time on one core, in nanoseconds. A thread joins a step only for a `share` of this cost,
 * cut into pieces of about `piece`. `recorded` is the least for a step that is played only once. Tests lower all
 * three, to split small work.
 */
export const LEAST_COST = {share: 3500, piece: 8000, recorded: 20000};

/** More pieces let a quick thread take over more of a slow one's share. */
const PIECES_PER_THREAD = 8;

/** A longer list means calls of a few values each, which the loops run as fast. */
const MOST_WORDS = 2 ** 24;

type Recorded = (...parameters: number[]) => void;
export type RecordedKernels = Record<(typeof PLAYED_KERNELS)[number], Recorded>;
export type RecordedProductKernels = Pick<RecordedKernels, (typeof PLAYED_PRODUCT_KERNELS)[number]>;

/** Calls for the caller alone, or pieces that any thread may take. Addresses count from the arena. */
export type Step = {start: number; end: number} | {pieces: number; count: number};

export interface CallList {
  /** Calls, pieces and constants. They go just below the arena. */
  words: Int32Array;
  steps: Step[];
  arenaBytes: number;
  /** For each thread. */
  scratchBytes: number;
}

/** How many pieces a step of this cost is worth. */
export function piecesFor(cost: number, threads: number): number {
  const sharers = Math.min(threads, Math.floor(cost / LEAST_COST.share));
  return sharers < 2 ? 1 : sharers * Math.min(PIECES_PER_THREAD, Math.ceil(cost / LEAST_COST.piece / sharers));
}

/** Cuts `total` into at most `parts` runs of about one length, each but the last a multiple of `unit`. */
export function forEachPart(
  total: number,
  parts: number,
  unit: number,
  visit: (first: number, count: number) => void,
): void {
  const units = Math.ceil(total / unit);
  const count = Math.min(parts, units);
  const startOf = (part: number): number => Math.min(total, Math.floor((part * units) / count) * unit);
  for (let part = 0; part < count; part++) visit(startOf(part), startOf(part + 1) - startOf(part));
}

export class Recorder {
  readonly plain = this.kernelsFrom(0, PLAYED_KERNELS);
  readonly relaxed = this.kernelsFrom(PLAYED_KERNELS.length, PLAYED_PRODUCT_KERNELS);
  private readonly calls: number[] = [];
  /** Four places in `calls` for each piece. */
  private readonly pieces: number[] = [];
  /** Places in `calls` and in `pieces`. */
  private steps: Step[] = [];
  /** What tasks inside a routine leave of the arena to the task that records it. */
  private held = 0;
  private preparation = [0, 0];
  private readonly constants: {offset: number; words: Int32Array}[] = [];
  private constantWords = 0;
  private readonly used = {arena: 0, scratch: 0};
  private readonly most = {arena: 0, scratch: 0};

  /** The first `valueBytes` of the arena are the plan's own. */
  constructor(
    readonly threads: number,
    private readonly valueBytes = 0,
  ) {}

  /** Frees what `inArena` and `inScratch` gave. */
  startTask(): void {
    this.used.arena = this.held;
    this.used.scratch = 0;
  }

  /** Records tasks that are played as often as the result is called, and in those places. */
  routine(record: () => void): () => void {
    const outer = this.steps;
    const own = (this.steps = []);
    this.held = this.used.arena;
    record();
    [this.steps, this.held] = [outer, 0];
    return () => outer.push(...own);
  }

  /** Room that lasts for the steps of one task. */
  inArena(bytes: number): number {
    return ARENA + this.valueBytes + this.reserve('arena', bytes);
  }

  /** Room that lasts for one piece, with its preparation. */
  inScratch(bytes: number): number {
    return SCRATCH + this.reserve('scratch', bytes);
  }

  /** The address of words that are part of the list. */
  constant(words: Int32Array): number {
    this.constantWords += words.length;
    this.constants.push({offset: this.constantWords, words});
    return ARENA - 4 * this.constantWords;
  }

  /** `record` makes about `wanted` pieces. No piece writes a byte that another uses, and all end before the next step. */
  step(cost: number, record: (wanted: number) => void): void {
    const {calls, pieces, steps} = this;
    const start = calls.length;
    const first = pieces.length;
    const wanted = piecesFor(cost, this.threads);
    this.prepare(() => {});
    record(wanted);
    if (wanted > 1 && pieces.length > first + 4) {
      for (let at = first; at < pieces.length; at += 4 * MOST_PIECES)
        steps.push({pieces: at, count: Math.min(MOST_PIECES, (pieces.length - at) / 4)});
      return;
    }
    pieces.length = first;
    const last = steps[steps.length - 1];
    // A routine's steps are shared, so a longer one takes the place of the last.
    if (last && 'end' in last && last.end === start) steps[steps.length - 1] = {...last, end: calls.length};
    else steps.push({start, end: calls.length});
  }

  /** Calls that a thread plays once before it takes any of the pieces that follow. */
  prepare(record: () => void): void {
    const start = this.calls.length;
    record();
    this.preparation = [start, this.calls.length];
  }

  piece(record: () => void): void {
    const start = this.calls.length;
    record();
    this.pieces.push(this.preparation[0], this.preparation[1], start, this.calls.length);
  }

  /** A step whose pieces are runs of `total` things, cut at multiples of `unit`. */
  split(cost: number, total: number, unit: number, record: (first: number, count: number) => void): void {
    this.step(cost, wanted =>
      forEachPart(total, wanted, unit, (first, count) => this.piece(() => record(first, count))),
    );
  }

  finish(): CallList {
    const {calls, pieces} = this;
    const words = new Int32Array(calls.length + pieces.length + this.constantWords);
    const addressOf = (place: number): number => 4 * (place - words.length);
    words.set(calls);
    words.set(pieces.map(addressOf), calls.length);
    for (const constant of this.constants) words.set(constant.words, words.length - constant.offset);
    const steps = this.steps.map(step =>
      'end' in step
        ? {start: addressOf(step.start), end: addressOf(step.end)}
        : {pieces: addressOf(calls.length + step.pieces), count: step.count},
    );
    return {words, steps, arenaBytes: this.valueBytes + this.most.arena, scratchBytes: this.most.scratch};
  }

  copy(from: number, to: number, bytes: number): void {
    this.plain.copyBlock(from, to, 1, 0, 0, 1, 0, 0, bytes);
  }

  private reserve(place: 'arena' | 'scratch', bytes: number): number {
    const offset = this.used[place];
    this.used[place] += roomFor(bytes);
    this.most[place] = Math.max(this.most[place], this.used[place]);
    return offset;
  }

  private kernelsFrom<Name extends string>(firstPlace: number, names: readonly Name[]): Record<Name, Recorded> {
    const kernels = {} as Record<Name, Recorded>;
    names.forEach((name, i) => (kernels[name] = (...parameters) => this.call(firstPlace + i, parameters)));
    return kernels;
  }

  private call(kernel: number, parameters: number[]): void {
    const {calls} = this;
    if (calls.length > MOST_WORDS) throw DECLINED;
    const kindsAt = calls.push(kernel | (parameters.length << 8), 0) - 1;
    for (let i = 0; i < parameters.length; i++) {
      calls[kindsAt] |= Math.round(parameters[i] / KIND_SIZE) << (2 * i);
      calls.push(parameters[i] | 0);
    }
  }
}
