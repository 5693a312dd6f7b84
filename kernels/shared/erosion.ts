import type {KernelSpec, Plan} from './kernel_spec.js';

// Erosion is dilation between these two steps. Stock tf.neg and tf.reverse cannot serve: several
// backends pass int32 through float32 there, and tfjs-core alone registers no gradient for them.

function sameAsInput(name: string): KernelSpec<'x', unknown, Plan> {
  return {name, plan: ({x}) => ({outputs: [{shape: x.shape, dtype: x.dtype}]})};
}

export const negateSpec = sameAsInput('QuantOpsNegate');

/** Turns a [height, width, channels] filter by half a circle. */
export const reflectSpec = sameAsInput('QuantOpsReflect');
