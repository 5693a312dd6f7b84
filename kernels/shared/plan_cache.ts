import {sameShape} from './checks.js';
import type {KernelSpec, Plan, Shaped} from './kernel_spec.js';
import {mapValues} from './register.js';

type AnySpec = KernelSpec<string, unknown, Plan>;

function matches(known: Record<string, Shaped>, inputs: Record<string, Shaped>): boolean {
  for (const name in known) {
    if (inputs[name].dtype !== known[name].dtype || !sameShape(inputs[name].shape, known[name].shape)) return false;
  }
  return true;
}

/** A graph node passes the same frozen attributes on each run, so its plan holds while its shapes do. */
export function reusingPlans(spec: AnySpec): AnySpec {
  const lastPlans = new WeakMap<object, {inputs: Record<string, Shaped>; plan: Plan}>();
  const plan: AnySpec['plan'] = (inputs, attrs) => {
    if (!attrs || !Object.isFrozen(attrs)) return spec.plan(inputs, attrs);
    let last = lastPlans.get(attrs);
    if (!last || !matches(last.inputs, inputs)) {
      last = {inputs: mapValues(inputs, ({shape, dtype}) => ({shape, dtype})), plan: spec.plan(inputs, attrs)};
      lastPlans.set(attrs, last);
    }
    return last.plan;
  };
  return {...spec, plan};
}
