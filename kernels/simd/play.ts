import type {CallList} from './call_list.js';
import {type Memory, roomFor} from './memory.js';
import {Team} from './threads/team.js';

/** The threads that can work in a memory. */
export function threadsOf({parts}: Memory): number {
  return Team.current?.memories.includes(parts) ? Team.current.threads : 1;
}

/** The room that a list needs: for itself, its arena and each thread's scratch. */
export function bytesToPlay({words, arenaBytes, scratchBytes}: CallList, threads: number): number {
  return roomFor(words.byteLength) + arenaBytes + threads * scratchBytes;
}

/** Copies a list to the start of its room, and gives the address of its arena. */
export function load(memory: Memory, {words}: CallList, room: number): number {
  const arena = room + roomFor(words.byteLength);
  memory.i32.set(words, arena / 4 - words.length);
  return arena;
}

/** Plays a loaded list. One with pieces was recorded for the current team. */
export function play(memory: Memory, {steps, arenaBytes, scratchBytes}: CallList, arena: number): void {
  const scratch = arena + arenaBytes;
  for (const step of steps) {
    if ('end' in step) {
      memory.wasm.play(arena + step.start, arena + step.end, arena, scratch);
      continue;
    }
    const team = Team.current!;
    team.share({
      memory: team.memories.indexOf(memory.parts),
      memoryBytes: memory.u8.length,
      pieces: arena + step.pieces,
      count: step.count,
      arena,
      scratch,
      scratchBytes,
    });
  }
}
