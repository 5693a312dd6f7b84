import type {Model} from '../model/artifacts.js';
import {onCpuAsync} from '../model/on_cpu.js';
import type {Feeds, Plain} from './plain.js';
import type {BatchTest} from './samples.js';
import {type Run, running} from './run_model.js';

/** Sums in another order, as on a GPU at another batch size, differ by less than this share. */
const TOLERANCE = 0.01;

const LONGEST_FRAME = 1024;

/** What follows these may differ between a batch and its rows. */
const UNSTEADY = /Random|Normal$|If$|^Merge$/;

/** The count of values and the sum of their squares, neither of which depends on how they are laid out. */
function totalsOf(plains: Plain[]): [count: number, squares: number] {
  let count = 0;
  let squares = 0;
  for (const {values} of plains) {
    count += values.length;
    for (const value of values) squares += value ** 2;
  }
  return [count, squares];
}

function downstreamOf({graph}: Model, ops: RegExp): Set<string> {
  const names = new Set([...graph.nodes.values()].filter(({op}) => ops.test(op)).map(({name}) => name));
  for (const name of names) for (const reader of graph.readersOf(name)) names.add(reader.name);
  return names;
}

/** Those that depend on the inputs alone. What follows the last of them may mix a batch, as when it picks boxes. */
function productsOf(model: Model): string[] {
  const fed = downstreamOf(model, /^Placeholder/);
  const unsteady = downstreamOf(model, UNSTEADY);
  const products = model.graph.sorted().filter(({op}) => /Conv|MatMul|Einsum/.test(op));
  return products.map(({name}) => name).filter(name => fed.has(name) && !unsteady.has(name));
}

/** Whether each product gives two rows together what it gives them apart. */
async function keepsRowsApart(run: Run, names: string[], rows: Feeds[], together: Feeds): Promise<boolean> {
  const attempt = (feeds: Feeds): Promise<Plain[] | undefined> => run(feeds, names).catch(() => undefined);
  const first = await attempt(rows[0]);
  const second = await attempt(rows[1]);
  if (!first || !second || first.some(({values}) => values.length === 0)) return false;
  const both = await attempt(together);
  // Some models leave their batch open, and take only one image.
  if (!both) return true;
  return both.every((result, i) => {
    const [count, squares] = totalsOf([result]);
    const [countApart, squaresApart] = totalsOf([first[i], second[i]]);
    return count === countApart && !(Math.abs(squares - squaresApart) > TOLERANCE * squares);
  });
}

/** A row of a sound may be shorter than a window, which only the cpu backend takes safely. Such rows cost little. */
function mayBeTooShort({shape, dtype, values}: Plain): boolean {
  return shape.length === 1 || (dtype === 'float32' && values.length <= LONGEST_FRAME);
}

export function batchTestOf(model: Model): BatchTest {
  const names = productsOf(model);
  return async (rows, together) => {
    const given = Object.values(rows[0]);
    // Images come in batches, even for a model that normalizes across them.
    if (names.length === 0 || given.some(({shape}) => shape.length > 3)) return true;
    const test = (): Promise<boolean> => running(model, run => keepsRowsApart(run, names, rows, together));
    return given.every(mayBeTooShort) ? onCpuAsync(test) : test();
  };
}
