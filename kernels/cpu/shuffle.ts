import type {HostTensor, Values} from '../shared/kernel_spec.js';
import type {ShufflePlan} from '../shared/shuffle.js';
import {gather} from './gather.js';

export function shuffle({x}: Record<'x', HostTensor>, {view}: ShufflePlan): Values[] {
  const result = gather(x.values, view);
  return [result === x.values ? result.slice() : result];
}
