import type {Rewrite, Site, Value} from './site.js';
import {cast, fromFront, padRank, product, range, rankOf, reshape, select, sizes, transpose} from './expressions.js';

/** wasm misplaces each batch's indices, so the batches are laid end to end for one plain gather. */
function gather(site: Site): Value {
  const [x, indices, given] = site.inputs;
  if (site.number('batch_dims') === 0) return site.emit();
  const batchRank = fromFront(site, site.constant(site.number('batch_dims')), indices);
  const axis = fromFront(site, given, x);
  const next = site.add('AddV2', [axis, site.constant(1)]);
  const before = sizes(site, x, 0, axis);
  const after = sizes(site, x, next);
  const picked = sizes(site, indices, batchRank);
  const [batches, outer, length, inner, count] = [
    sizes(site, x, 0, batchRank),
    sizes(site, x, batchRank, axis),
    sizes(site, x, axis, next),
    after,
    picked,
  ].map(list => product(site, list));
  const swap = (value: Value): Value => transpose(site, value, [1, 0, 2, 3]);
  const joined = site.add('Mul', [batches, length]);
  const table = reshape(site, swap(reshape(site, x, batches, outer, length, inner)), outer, joined, inner);
  const starts = site.add('Mul', [range(site, reshape(site, batches, [])), length]);
  const positions = site.add('AddV2', [reshape(site, indices, batches, count), reshape(site, starts, batches, [1])]);
  return reshape(site, swap(site.add('GatherV2', [table, positions, site.constant(1)])), before, picked, after);
}

function resourceGather(site: Site): Value {
  return gather(site.with({op: 'GatherV2', inputs: [...site.inputs, site.constant(site.number('batch_dims'))]}));
}

/** tfjs has only the last axis, and wasm writes integers into a float result. */
function oneHot(site: Site): Value {
  const [indices, depth, on, off] = site.inputs;
  const axis = site.number('axis');
  let classes = range(site, depth);
  if (axis >= 0) classes = padRank(site, classes, site.add('Sub', [rankOf(site, indices), site.constant(axis - 1)]));
  return select(site, site.add('Equal', [site.add('ExpandDims', [indices, site.constant(axis)]), classes]), on, off);
}

/** A vector selects whole rows here, and tfjs would line it up with the last axis. */
function selectRows(site: Site): Value {
  const [condition, a, b] = site.inputs;
  const rank = site.shapeOf(condition)?.length;
  const linesUp = rank !== undefined && (rank !== 1 || site.shapeOf(a)?.length === 1);
  return select(site, linesUp ? condition : padRank(site, condition, rankOf(site, a)), a, b);
}

/** tfjs adds booleans that meet, and leaves a 2. */
function scatter(site: Site): Value | undefined {
  if (site.dtype()?.tfjs !== 'bool') return undefined;
  const [indices, updates, shape] = site.inputs;
  return site.add('NotEqual', [
    site.add('ScatterNd', [indices, cast(site, updates, 'int32'), shape]),
    site.constant(0),
  ]);
}

export const INDEXING: Record<string, Rewrite> = {
  GatherV2: gather,
  OneHot: oneHot,
  ResourceGather: resourceGather,
  ScatterNd: scatter,
  Select: selectRows,
  SelectV2: site => select(site, site.inputs[0], site.inputs[1], site.inputs[2]),
};
