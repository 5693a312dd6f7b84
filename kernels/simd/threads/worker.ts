// A worker's script. The build bundles it into a string, so that there is no file to serve.
import {link, type Parts} from '../link.js';
import {Board} from './board.js';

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

/** A browser's worker is its own port. Node's script starts by defining this. */
declare const port: Port | undefined;

const caller = typeof port === 'undefined' ? (globalThis as unknown as Port) : port;

caller.onmessage = ({data: {buffer, thread, memories}}): void => {
  const board = new Board(
    buffer,
    thread,
    memories.map(parts => link(parts, thread)),
  );
  caller.postMessage('ready');
  board.serve();
  caller.close();
};
