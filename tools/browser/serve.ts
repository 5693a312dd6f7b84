import {readFile} from 'node:fs/promises';
import {createServer} from 'node:http';
import type {AddressInfo} from 'node:net';
import {extname, resolve, sep} from 'node:path';
import {text} from 'node:stream/consumers';

export interface Site {
  /** Contents by URL path, such as `/index.html`. */
  files?: Record<string, string | Uint8Array>;
  /** Directories by URL prefix, such as `/fixtures/`. */
  directories?: Record<string, string>;
  headers?: Record<string, string>;
  /** Answers to POST requests by URL path, from the request's body. */
  posts?: Record<string, (body: string) => Promise<string>>;
}

export interface Server {
  origin: string;
  close(): Promise<void>;
}

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css',
  '.json': 'application/json',
  '.wasm': 'application/wasm',
};

async function contentOf({files = {}, directories = {}}: Site, urlPath: string): Promise<string | Uint8Array> {
  const path = decodeURIComponent(urlPath);
  if (path in files) return files[path];
  for (const [prefix, directory] of Object.entries(directories)) {
    const file = resolve(directory, path.slice(prefix.length));
    if (path.startsWith(prefix) && file.startsWith(resolve(directory) + sep)) return readFile(file);
  }
  throw new Error(`${path} is not served`);
}

/** Serves a site on a free loopback port. */
export async function serve(site: Site): Promise<Server> {
  const server = createServer((request, response) => {
    const {url = '/', method} = request;
    const path = url.split('?')[0].replace(/\/$/, '/index.html');
    const type = TYPES[extname(path)] ?? 'application/octet-stream';
    const answer = method === 'POST' && site.posts?.[path];
    (answer ? text(request).then(answer) : contentOf(site, path)).then(
      content => response.writeHead(200, {'Content-Type': type, ...site.headers}).end(content),
      // Browsers ask for an icon unprompted, and log a 404 as an error.
      () => response.writeHead(path === '/favicon.ico' ? 204 : 404).end(),
    );
  });
  // On a busy machine these timers fire late, and close a connection just as a client uses it again.
  server.keepAliveTimeout = 0;
  server.headersTimeout = 0;
  server.requestTimeout = 0;
  await new Promise<void>((listening, failed) => server.once('error', failed).listen(0, '127.0.0.1', listening));
  return {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => new Promise(closed => server.close(() => closed()).closeAllConnections()),
  };
}
