// A worker's script. The build bundles it into a string, so that there is no file to serve.
import {link, type Parts} from '../link.js';
import {Board, IS_CLOSED, ROUND, SLEEPING_WORKERS, SPIN_MS} from './board.js';

/** The one message that a worker gets. It answers once, when it is ready. */
export interface Briefing {
  buffer: SharedArrayBuffer;
  thread: number;
  memories: Parts[];
}

interface Port {
  onmessage: ((event: {data: Briefing}) => void) | null;
  postMessage(message: unknown): void;
  close(): void;
}

class WorkerBoard extends Board {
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
}

/** A browser's worker is its own port. Node's script starts by defining this. */
declare const port: Port | undefined;

const caller = typeof port === 'undefined' ? (globalThis as unknown as Port) : port;

caller.onmessage = ({data: {buffer, thread, memories}}): void => {
  const board = new WorkerBoard(
    buffer,
    thread,
    memories.map(parts => link(parts, thread)),
  );
  caller.postMessage('ready');
  board.serve();
  caller.close();
};
