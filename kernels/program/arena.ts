import {bytesOf} from './plan.js';
import type {Tasks} from './tasks.js';

/** Where each value lies in one block of memory. */
export interface Arena {
  offsets: number[];
  bytes: number;
}

interface Tenant {
  values: number[];
  bytes: number;
  first: number;
  last: number;
  offset: number;
}

const ALIGNMENT = 64;

function tenantsOf({values, tasks, lastUses}: Tasks, slack: number): Tenant[] {
  const inputs = values.length - tasks.length;
  const owners: Tenant[] = [];
  values.forEach((value, index) => {
    const task = tasks[index - inputs];
    const bytes = Math.ceil((bytesOf(value) + slack) / ALIGNMENT) * ALIGNMENT;
    const tenant =
      task?.kind === 'alias'
        ? owners[task.inputs[0]]
        : {values: [], bytes, first: Math.max(index - inputs, -1), last: -1, offset: 0};
    tenant.values.push(index);
    tenant.last = Math.max(tenant.last, lastUses[index]);
    owners.push(tenant);
  });
  return [...new Set(owners)];
}

/** Places the largest value first, each in the tightest gap among those alive with it. `slack` bytes follow each. */
export function planArena(schedule: Tasks, slack: number): Arena {
  const arena = {offsets: new Array<number>(schedule.values.length), bytes: 0};
  const placed: Tenant[] = [];
  for (const tenant of tenantsOf(schedule, slack).sort((a, b) => b.bytes - a.bytes)) {
    const neighbours = placed.filter(({first, last}) => first <= tenant.last && tenant.first <= last);
    let end = 0;
    let tightest = Infinity;
    for (const {offset, bytes} of neighbours.sort((a, b) => a.offset - b.offset)) {
      const gap = offset - end;
      if (gap >= tenant.bytes && gap < tightest) [tenant.offset, tightest] = [end, gap];
      end = Math.max(end, offset + bytes);
    }
    if (tightest === Infinity) tenant.offset = end;
    placed.push(tenant);
    for (const value of tenant.values) arena.offsets[value] = tenant.offset;
    arena.bytes = Math.max(arena.bytes, tenant.offset + tenant.bytes);
  }
  return arena;
}
