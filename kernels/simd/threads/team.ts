import type {Parts} from '../link.js';
import type {CallerBoard, Round} from './caller_board.js';

/** Thrown once a worker has held a piece for too long. The team is gone by then, so the call can start again. */
export const STALLED = new Error('A worker did not finish its piece');

/** No piece takes nearly this long. Tests shorten it. */
export const PATIENCE = {ms: 10000};

/** The memories that threads share: the heap of the programs, and a workspace for large single ops. */
export type SharedMemories = [heap: Parts, workspace: Parts];

/** The caller and its workers. */
export class Team {
  /** None while the caller works alone, in memories that are not shared. */
  static current?: Team;
  /** Whoever works in a memory lets go of it here. */
  static readonly whenMemoriesChange = new Set<() => void>();

  constructor(
    readonly threads: number,
    readonly memories: SharedMemories,
    private readonly board: CallerBoard,
    private readonly terminate: () => void,
  ) {}

  /** Returns when all of the round's pieces are played. */
  share(round: Round): void {
    const {board} = this;
    board.start(round, this.threads);
    if (!board.finish(PATIENCE.ms)) {
      // The worker may yet wake and write, so no later call uses these memories.
      Team.replace(undefined);
      console.warn('setThreadCount: a worker stopped answering, so the work goes on with one thread.');
      throw STALLED;
    }
    if (board.failure !== undefined) throw new Error(`A thread failed: ${board.failure}`);
  }

  stop(): void {
    this.board.close();
    this.terminate();
  }

  static replace(team: Team | undefined): void {
    if (team?.memories !== Team.current?.memories) for (const letGo of Team.whenMemoriesChange) letGo();
    Team.current?.stop();
    Team.current = team;
  }
}
