import {programSpec} from './program/program.js';
import {addSpec} from './shared/add.js';
import {convolutionHybridSpec, convolutionSpec} from './shared/convolution.js';
import {dilationFilterGradientSpec, dilationInputGradientSpec, dilationSpec} from './shared/dilation.js';
import {dotHybridSpec, dotSpec} from './shared/dot.js';
import {negateSpec, reflectSpec} from './shared/erosion.js';
import {FAKE_QUANT_KINDS, fakeQuantGradientSpec, fakeQuantSpec} from './shared/fake_quant.js';
import type {KernelSpec, Plan} from './shared/kernel_spec.js';
import {reusingPlans} from './shared/plan_cache.js';
import {insideSpec, RANGED_SPECS} from './shared/ranged.js';
import {followRangeSpec, learnRangeSpec, statisticsSpec, weightRangeSpec} from './shared/ranges.js';
import {depthToSpaceSpec, spaceToDepthSpec} from './shared/shuffle.js';
import {clipSpec, dequantizeSpec, quantizeSpec, requantizeSpec} from './shared/uniform.js';

/** Every kernel, under the computation that runs its plan. */
const CATALOGUE = {
  fakeQuant: FAKE_QUANT_KINDS.map(fakeQuantSpec),
  fakeQuantGradient: FAKE_QUANT_KINDS.map(fakeQuantGradientSpec),
  quantize: [quantizeSpec],
  dequantize: [dequantizeSpec],
  requantize: [requantizeSpec],
  clip: [clipSpec],
  add: [addSpec],
  ranged: RANGED_SPECS,
  inside: [insideSpec],
  contract: [dotSpec, convolutionSpec],
  contractHybrid: [dotHybridSpec, convolutionHybridSpec],
  shuffle: [spaceToDepthSpec, depthToSpaceSpec],
  dilation: [dilationSpec],
  dilationInputGradient: [dilationInputGradientSpec],
  dilationFilterGradient: [dilationFilterGradientSpec],
  negate: [negateSpec],
  reflect: [reflectSpec],
  statistics: [statisticsSpec],
  weightRange: [weightRangeSpec],
  followRange: [followRangeSpec],
  learnRange: [learnRangeSpec],
  program: [programSpec],
};

export type Computation = keyof typeof CATALOGUE;

type Planner<C extends Computation> = (typeof CATALOGUE)[C][number]['plan'];

/** One function for each computation. A backend that leaves one out does not compile. */
export type Implementations<Input, Result, Context extends unknown[] = []> = {
  [C in Computation]: (
    inputs: Record<keyof Parameters<Planner<C>>[0], Input>,
    plan: ReturnType<Planner<C>>,
    ...context: Context
  ) => Result;
};

export interface Kernel {
  computation: Computation;
  spec: KernelSpec<string, unknown, Plan>;
}

export const KERNELS = Object.entries(CATALOGUE).flatMap(([computation, specs]) =>
  (specs as Kernel['spec'][]).map(spec => ({computation, spec: reusingPlans(spec)}) as Kernel),
);

/** Looks up a kernel's implementation. The catalogue vouches that it fits the kernel's inputs and plan. */
export function implementationOf<Input, Result, Context extends unknown[]>(
  implementations: Implementations<Input, Result, Context>,
  {computation}: Kernel,
): (inputs: Record<string, Input>, plan: Plan, ...context: Context) => Result {
  return implementations[computation] as (inputs: Record<string, Input>, plan: Plan, ...context: Context) => Result;
}
