import {dilationFilterGradient, dilationInputGradient} from '../cpu/dilation_gradients.js';
import {negate, reflect} from '../cpu/erosion.js';
import {inside, ranged} from '../cpu/ranged.js';
import * as ranges from '../cpu/ranges.js';
import {shuffle} from '../cpu/shuffle.js';
import {implementationOf, type Implementations, type Kernel} from '../catalogue.js';
import type {HostTensor, Plan, Values} from '../shared/kernel_spec.js';
import {isIdentity} from '../shared/strided_view.js';
import {add} from './add.js';
import {contract, contractHybrid} from './contraction.js';
import {dilation, searchWith} from './dilation.js';
import {fakeQuant, fakeQuantGradient} from './fake_quant.js';
import {gather} from './gather.js';
import {isAllowed, newParts} from './module.js';
import {program} from './program/index.js';
import {statistics} from './statistics.js';
import {STALLED} from './threads/team.js';
import {clip, dequantize, quantize, requantize} from './uniform.js';
import {DECLINED} from './memory.js';
import {Workspace} from './workspace.js';

const SIMD: Implementations<HostTensor, Values[], [Workspace]> = {
  fakeQuant,
  fakeQuantGradient,
  quantize,
  dequantize,
  requantize,
  clip,
  add,
  ranged,
  inside,
  contract,
  contractHybrid,
  shuffle: (inputs, plan, workspace) =>
    isIdentity(plan.view) ? shuffle(inputs, plan) : [gather(workspace, inputs.x.values, plan.view)],
  dilation,
  dilationInputGradient: (inputs, plan, workspace) =>
    dilationInputGradient(inputs, plan, searchWith(workspace, 'searchRow')),
  dilationFilterGradient: (inputs, plan, workspace) =>
    dilationFilterGradient(inputs, plan, searchWith(workspace, 'searchRow')),
  negate,
  reflect,
  ...ranges,
  statistics,
  program,
};

/** Null where the module cannot be had. */
let workspace: Workspace | null | undefined;

/** The kernel's results, or nothing if the loops must compute them. A view of a larger buffer lasts until the next call. */
export function runSimd(kernel: Kernel, inputs: Record<string, HostTensor>, plan: Plan): Values[] | undefined {
  if (!isAllowed('plain')) return undefined;
  if (workspace === undefined) {
    const parts = newParts();
    workspace = parts ? new Workspace(parts) : null;
  }
  if (!workspace) return undefined;
  try {
    return implementationOf(SIMD, kernel)(inputs, plan, workspace.reset());
  } catch (error) {
    if (error === DECLINED) return undefined;
    if (error === STALLED) return runSimd(kernel, inputs, plan);
    throw error;
  }
}
