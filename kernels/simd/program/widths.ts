import type {ValueType} from '../../program/steps.js';
import {widthOf} from '../../program/value_types.js';

/** The size of a value as micro-kernels take it: a shift. */
export function shiftOf(type: ValueType): number {
  return widthOf(type) >> 1;
}
