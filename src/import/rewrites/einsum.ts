// wasm has no Einsum, and the other backends misread some equations and build the whole outer product.
import {broadcastBatches} from './matrices.js';
import type {Site, Value} from './site.js';
import {product, reshape, sizes, transpose} from './expressions.js';

/** A tensor, with a label for each axis. Those of an ellipsis are numbers, counted from its end. */
interface Term {
  value: Value;
  labels: string[];
}

const ELLIPSIS = '...';

function labelsOf(text: string, ellipsisRank: number): string[] {
  const [before, after] = text.split(ELLIPSIS);
  if (after === undefined) return [...before];
  return [...before, ...Array.from({length: ellipsisRank}, (_, i) => String(ellipsisRank - i)), ...after];
}

/** The operands and the output's labels, or why there are none. */
export function parseEquation(site: Site): {terms: Term[]; output: string[]} | string {
  const [left, right] = site.text('equation').replace(/\s/g, '').split('->');
  const texts = left.split(',');
  if (right === undefined || texts.length !== site.inputs.length || texts.length > 2) return 'that fits no operands';
  const ranks = texts.map((text, i) =>
    text.includes(ELLIPSIS) ? (site.shapeOf(site.inputs[i])?.length ?? NaN) - text.length + ELLIPSIS.length : 0,
  );
  if (!ranks.every(rank => rank >= 0)) return 'with an ellipsis over an unknown rank';
  const terms = texts.map((text, i) => ({value: site.inputs[i], labels: labelsOf(text, ranks[i])}));
  const output = labelsOf(right, Math.max(...ranks));
  if ([...terms.map(({labels}) => labels), output].some(labels => new Set(labels).size < labels.length))
    return 'with a diagonal';
  return output.every(label => terms.some(({labels}) => labels.includes(label)))
    ? {terms, output}
    : 'that fits no operands';
}

function sumOthers(site: Site, {value, labels}: Term, needed: string[]): Term {
  const axes = labels.flatMap((label, axis) => (needed.includes(label) ? [] : [axis]));
  if (axes.length === 0) return {value, labels};
  const shape = site.shapeOf(value)?.filter((_, axis) => !axes.includes(axis));
  return {
    value: site.add('Sum', [value, site.constant(axes)], {}, shape),
    labels: labels.filter(label => needed.includes(label)),
  };
}

function arrange(site: Site, {value, labels}: Term, wanted: string[]): Value {
  const order = wanted.map(label => labels.indexOf(label));
  return transpose(site, value, order);
}

/** The sizes of some axes: as numbers if they are all known. */
function sizesOf(site: Site, {value, labels}: Term, wanted: string[]): number[] | Value {
  const axes = wanted.map(label => labels.indexOf(label));
  const known = axes.map(axis => site.shapeOf(value)?.[axis] ?? -1);
  if (known.every(size => size >= 0)) return known;
  return site.add('GatherV2', [site.add('Shape', [value]), site.constant(axes), site.constant(0)]);
}

/** A stack of matrices: each group of labels becomes one axis. */
function merge(site: Site, term: Term, groups: string[][]): Value {
  const arranged = arrange(site, term, groups.flat());
  if (groups.every(group => group.length === 1)) return arranged;
  const merged = groups.map(group => {
    const each = sizesOf(site, term, group);
    if (Array.isArray(each)) return [each.reduce((a, b) => a * b, 1)];
    return group.length === 1 ? each : product(site, each);
  });
  return reshape(site, arranged, ...merged);
}

function multiply(site: Site, a: Term, b: Term, output: string[]): Term {
  const shared = a.labels.filter(label => b.labels.includes(label));
  const batch = shared.filter(label => output.includes(label));
  const summed = shared.filter(label => !output.includes(label));
  const [rows, columns] = [a, b].map(({labels}) => labels.filter(label => !shared.includes(label)));
  const stack = batch.map(label => [label]);
  const matrices = [merge(site, a, [...stack, rows, summed]), merge(site, b, [...stack, summed, columns])];
  // Only the axes of an ellipsis broadcast.
  const broadcasts = batch.some(label => /\d/.test(label));
  const result = site.add('BatchMatMulV2', broadcasts ? broadcastBatches(site, matrices) : matrices);
  const labels = [...batch, ...rows, ...columns];
  if (rows.length === 1 && columns.length === 1) return {value: result, labels};
  const front = broadcasts ? sizes(site, result, 0, -2) : sizesOf(site, a, batch);
  return {value: reshape(site, result, front, sizesOf(site, a, rows), sizesOf(site, b, columns)), labels};
}

export function einsum(site: Site): Value | undefined {
  const equation = parseEquation(site);
  if (typeof equation === 'string') return undefined;
  const {terms, output} = equation;
  const [a, b] = terms.map((term, i) => sumOthers(site, term, [...output, ...(terms[1 - i]?.labels ?? [])]));
  return arrange(site, b ? multiply(site, a, b, output) : a, output);
}
