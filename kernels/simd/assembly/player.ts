// Plays recorded calls. A call is a byte for its kernel's place in the table, a byte for its count of
// arguments, a word with two bits for the kind of each, and the arguments. ../call_list.ts writes them.
import {playedArguments} from './own';

const IN_ARENA: u32 = 1;
const IN_SCRATCH: u32 = 2;
const STORED_IN_ARENA: u32 = 3;

function invoke(kernel: u32, count: usize, list: usize): void {
  const a = load<i32>(list, 0);
  const b = load<i32>(list, 4);
  const c = load<i32>(list, 8);
  const d = load<i32>(list, 12);
  const e = load<i32>(list, 16);
  const f = load<i32>(list, 20);
  const g = load<i32>(list, 24);
  const h = load<i32>(list, 28);
  const i = load<i32>(list, 32);
  const j = load<i32>(list, 36);
  const k = load<i32>(list, 40);
  if (count == 11) call_indirect<void>(kernel, a, b, c, d, e, f, g, h, i, j, k);
  else if (count == 10) call_indirect<void>(kernel, a, b, c, d, e, f, g, h, i, j);
  else if (count == 9) call_indirect<void>(kernel, a, b, c, d, e, f, g, h, i);
  else if (count == 8) call_indirect<void>(kernel, a, b, c, d, e, f, g, h);
  else if (count == 7) call_indirect<void>(kernel, a, b, c, d, e, f, g);
  else if (count == 6) call_indirect<void>(kernel, a, b, c, d, e, f);
  else if (count == 5) call_indirect<void>(kernel, a, b, c, d, e);
  else if (count == 4) call_indirect<void>(kernel, a, b, c, d);
  else if (count == 3) call_indirect<void>(kernel, a, b, c);
  else unreachable();
}

export function play(call: usize, end: usize, arena: usize, scratch: usize): void {
  const list = playedArguments();
  while (call < end) {
    const count = <usize>load<u8>(call, 1);
    let kinds = load<u32>(call, 4);
    for (let at: usize = 0; at < count * 4; at += 4, kinds >>= 2) {
      const kind = kinds & 3;
      const base = select<usize>(scratch, select<usize>(arena, 0, kind & IN_ARENA), kind == IN_SCRATCH);
      const value = load<usize>(call + at, 8) + base;
      store<usize>(list + at, kind == STORED_IN_ARENA ? load<usize>(value) : value);
    }
    invoke(load<u8>(call), count, list);
    call += 8 + count * 4;
  }
}

/**
 * A piece is two runs of calls, each a start and an end from the arena. The first prepares the thread's scratch
 * for the second. Gives its start, so that the next piece can leave it out if it has the same.
 */
export function playPiece(piece: usize, preparedBy: i32, arena: usize, scratch: usize): i32 {
  const preparation = load<i32>(piece);
  if (preparation != preparedBy) play(arena + preparation, arena + load<i32>(piece, 4), arena, scratch);
  play(arena + load<i32>(piece, 8), arena + load<i32>(piece, 12), arena, scratch);
  return preparation;
}
