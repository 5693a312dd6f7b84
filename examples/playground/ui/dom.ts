export type State = 'idle' | 'busy' | 'stopped' | 'done' | 'error';

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  const found = document.getElementById(id);
  if (!found) throw new Error(`index.html has no element '${id}'`);
  return found as T;
}

/** Strings become text nodes, so a name from a user's file is never read as markup. */
export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const created = document.createElement(tag);
  created.className = className;
  created.append(...children);
  return created;
}

export function tableRow(...cells: (Node | string)[]): HTMLElement {
  return element('tr', '', ...cells.map(cell => element('td', '', cell)));
}

export function setStatus(target: HTMLElement, state: State, message: string): void {
  target.dataset.state = state;
  // Screen readers announce every write to a live region, even of the same words.
  if (target.textContent !== message) target.textContent = message;
}

/** Enables one button in place of another. Disabling the focused one would lose a keyboard user's place. */
export function handOver(from: HTMLButtonElement, to: HTMLButtonElement): void {
  to.disabled = false;
  if (document.activeElement === from) to.focus({preventScroll: true});
  from.disabled = true;
}

export function formatBytes(bytes: number): string {
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(2)} MB`;
}

export function formatMilliseconds(milliseconds: number): string {
  return `${milliseconds.toFixed(milliseconds < 100 ? 1 : 0)} ms`;
}
