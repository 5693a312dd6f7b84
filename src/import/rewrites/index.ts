import {ARITHMETIC} from './arithmetic.js';
import {CASTS, wrapOverflow} from './casts.js';
import {COMPLEX} from './complex.js';
import {einsum} from './einsum.js';
import {FUSED} from './fused.js';
import {IMAGES} from './images.js';
import {INDEXING} from './indexing.js';
import {PRODUCTS} from './matrices.js';
import {RANDOM} from './random.js';
import {REDUCTIONS} from './reductions.js';
import type {Rewrite, Site, Value} from './site.js';
import {SLICES} from './slices.js';
import {WINDOWS} from './convolutions.js';

const TOPICS = [ARITHMETIC, CASTS, COMPLEX, FUSED, IMAGES, INDEXING, PRODUCTS, RANDOM, REDUCTIONS, SLICES, WINDOWS];

const REWRITES = new Map<string, Rewrite>([['Einsum', einsum], ...TOPICS.flatMap(topic => Object.entries(topic))]);

/** Spells an op that tfjs lacks or computes wrongly with ops that it gets right. */
export function rewrite(site: Site): Value | Value[] | undefined {
  const result = REWRITES.get(site.op)?.(site);
  return Array.isArray(result) ? result : wrapOverflow(site, result);
}
