import type {HostTensor, Values} from '../shared/kernel_spec.js';
import {emptyLike} from './gather.js';

export function negate({x: {values}}: Record<'x', HostTensor>): Values[] {
  const result = emptyLike(values, values.length);
  for (let i = 0; i < values.length; i++) result[i] = -values[i];
  return [result];
}

export function reflect({x: {values, shape}}: Record<'x', HostTensor>): Values[] {
  const result = emptyLike(values, values.length);
  const channels = shape[2];
  for (let tap = 0; tap < values.length; tap += channels)
    result.set(values.subarray(tap, tap + channels), values.length - channels - tap);
  return [result];
}
