import {checkInteger} from '../../shared/checks.js';
import {link, MOST_THREADS} from '../link.js';
import {newParts} from '../module.js';
import {CallerBoard} from './caller_board.js';
import {findHost, type Host} from './hosts.js';
import {type SharedMemories, Team} from './team.js';

const OP = 'setThreadCount';

/** Past this, a model's serial share and the slow cores of a phone or a laptop outweigh the gain. */
const MOST_BY_DEFAULT = 8;

const START_MS = 10000;

const said = new Set<string>();

function sayOnce(threads: number, reason: string): void {
  if (!said.has(reason))
    console.warn(`${OP}: using ${threads === 1 ? 'one thread' : `${threads} threads`}, since ${reason}`);
  said.add(reason);
}

function alone(reason: string): undefined {
  sayOnce(1, reason);
  return undefined;
}

function newMemories(): SharedMemories | undefined {
  const heap = newParts({shared: true, relaxed: true});
  const workspace = heap && newParts({shared: true});
  return workspace && [heap, workspace];
}

/** Each worker's reason for not starting, or undefined for one that did. */
async function failuresOf(starts: Promise<unknown>[]): Promise<(string | undefined)[]> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<string>(resolve => (timer = setTimeout(resolve, START_MS, 'it took too long')));
  const failures = await Promise.all(starts.map(ready => Promise.race([ready.then(() => undefined, String), late])));
  clearTimeout(timer);
  return failures;
}

/** A thread's number says which scratch is its own, so a team ends before the first worker that fails. */
async function startTeam(host: Host, count: number, memories: SharedMemories): Promise<Team | undefined> {
  const board = new CallerBoard(memories.map(parts => link(parts, 0)));
  const {buffer} = board;
  const workers = Array.from({length: count - 1}, (_, i) => host.start({buffer, thread: i + 1, memories}));
  const failures = await failuresOf(workers.map(({ready}) => ready));
  const failed = failures.findIndex(failure => failure !== undefined);
  if (failed >= 0) {
    for (const worker of workers.splice(failed)) worker.terminate();
    sayOnce(failed + 1, `a worker did not start (${failures[failed]}). ${host.advice}`);
  }
  if (workers.length > 0)
    return new Team(workers.length + 1, memories, board, () => workers.forEach(each => each.terminate()));
  board.close();
  return undefined;
}

async function teamOf(wanted: number | undefined): Promise<Team | undefined> {
  if (wanted === 1) return undefined;
  const host = findHost();
  if (typeof host === 'string') return alone(host);
  const count = Math.min(wanted ?? Math.min(host.cores, MOST_BY_DEFAULT), MOST_THREADS);
  const {current} = Team;
  if (count === 1) return undefined;
  if (count === current?.threads) return current;
  const memories = current?.memories ?? newMemories();
  if (!memories)
    return alone(
      "WebAssembly with SIMD and a shared memory is not to be had. A page's policy must allow 'wasm-unsafe-eval'.",
    );
  const team = await startTeam(host, count, memories);
  if (Team.current === current) return team;
  // The old team stalled meanwhile, which spoils its memories.
  team?.stop();
  return teamOf(wanted);
}

let lastChange: Promise<unknown> = Promise.resolve();

/**
 * Starts or stops the workers that share int8 models and large ops on the cpu and wasm backends, and resolves to the
 * count of threads in use, the caller's included. With no `count`, it takes one for each core, up to 8; the most
 * is 64. Where threads cannot run, it resolves to 1 and says once what would allow more. Results are the same at
 * any count.
 *
 * ```js
 * const threads = await setThreadCount(2);
 * await setThreadCount(1); // stops the workers
 * ```
 */
export async function setThreadCount(count?: number): Promise<number> {
  if (count !== undefined) checkInteger(OP, 'count', count, 1);
  const change = lastChange.then(async () => {
    const team = await teamOf(count);
    if (team !== Team.current) Team.replace(team);
    return team?.threads ?? 1;
  });
  lastChange = change.catch(() => {});
  return change;
}
