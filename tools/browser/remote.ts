// Drives a page with no browser protocol: it posts each result, and the answer is the next expression.
import type {Tab} from './page.js';
import type {Site} from './serve.js';

interface Report {
  value?: unknown;
  failure?: string;
  errors: string[];
}

const SCRIPT = `<script>
  const errors = [];
  console.error = (...parts) => errors.push(parts.join(' '));
  addEventListener('error', event => errors.push(event.message));
  addEventListener('unhandledrejection', event => errors.push(String(event.reason)));
  addEventListener('load', async () => {
    for (let result = {}; ; ) {
      const body = JSON.stringify({...result, errors: errors.splice(0)});
      const expression = await (await fetch('/turn', {method: 'POST', body})).text();
      try {
        result = {value: await (0, eval)(expression)};
      } catch (error) {
        result = {failure: error + '\\n' + error.stack};
      }
    }
  });
</script>`;

export interface Remote extends Omit<Tab, 'close'> {
  /** The site to serve. */
  site: Site;
  /** Settles when the page has loaded. */
  loaded: Promise<unknown>;
  /** Fails whatever waits for the page, now or later. */
  abort(reason: Error): void;
}

/** The site's index page must be given in `files`, as text. */
export function remoteControl(site: Site): Remote {
  const errors: string[] = [];
  let send: (expression: string) => void;
  let receive: (report: Report) => void;
  let abort!: Remote['abort'];
  const aborted = new Promise<never>((_, reject) => (abort = reject));
  const nextReport = (): Promise<Report> =>
    Promise.race([new Promise<Report>(resolve => (receive = resolve)), aborted]);
  let last = nextReport();

  function turn(body: string): Promise<string> {
    const report = JSON.parse(body) as Report;
    errors.push(...report.errors);
    receive(report);
    return new Promise(resolve => (send = resolve));
  }

  async function evaluate(expression: string): Promise<unknown> {
    last = last.then(() => {
      send(expression);
      return nextReport();
    });
    const {value, failure} = await last;
    if (failure !== undefined) throw new Error(failure);
    return value;
  }

  const index = String(site.files?.['/index.html']).replace(/<script|$/, start => SCRIPT + start);
  return {
    site: {...site, files: {...site.files, '/index.html': index}, posts: {...site.posts, '/turn': turn}},
    loaded: last,
    evaluate,
    takeErrors: () => errors.splice(0),
    abort,
  };
}
