import {join} from 'node:path';
import type {Row} from './catalog.js';

export const CACHE = 'bench/models/cache';

/** A model's folder in the cache, or something in it. */
export function pathOf({id}: Row, name = ''): string {
  return join(CACHE, id, name);
}
