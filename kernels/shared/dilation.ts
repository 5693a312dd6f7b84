import {checkDtype, checkRank, checkShape, fail, output, show} from './checks.js';
import type {KernelSpec, Plan, Shaped} from './kernel_spec.js';
import {paddingPerAxis, perAxis, planWindow, type Window} from './window.js';

// Inputs and attributes are named as stock tfjs names them, so tf.dilation2d runs these kernels.
export type DilationInput = 'x' | 'filter';
export type DilationGradientInput = DilationInput | 'dy';

export interface DilationAttrs {
  strides: number | [number, number];
  pad: 'same' | 'valid' | number | [number, number][];
  dilations: number | [number, number];
}

export interface DilationPlan extends Plan {
  batch: number;
  rows: Window;
  columns: Window;
  channels: number;
  /** Both operands are int32, and sums wrap. Otherwise sums are rounded to float32. */
  integer: boolean;
}

/** Stock tf.dilation2d also lets through one number, and a pair for each of the four axes. */
function spatialPad(pad: DilationAttrs['pad']): unknown {
  if (typeof pad === 'number')
    return [
      [pad, pad],
      [pad, pad],
    ];
  return Array.isArray(pad) && pad.length === 4 ? pad.slice(1, 3) : pad;
}

export function planDilation(
  op: string,
  {x, filter}: Record<DilationInput, Shaped>,
  attrs: DilationAttrs,
): DilationPlan {
  checkDtype(op, 'x', x, 'float32', 'int32', 'bool');
  checkDtype(op, 'filter', filter, 'float32', 'int32', 'bool');
  checkRank(op, 'x', x, 4);
  checkRank(op, 'filter', filter, 3);
  const [batch, , , channels] = x.shape;
  if (filter.shape[2] !== channels) {
    fail(
      op,
      `filter must have the depth of x, ${channels}, got ${filter.shape[2]} (filter has shape ${show(filter.shape)})`,
    );
  }
  if (filter.shape[0] * filter.shape[1] === 0)
    fail(op, `filter must have a height and width of at least 1, got shape ${show(filter.shape)}`);
  const strides = perAxis(op, 'strides', attrs.strides, 2);
  const rates = perAxis(op, 'dilations', attrs.dilations, 2);
  const [rows, columns] = paddingPerAxis(op, spatialPad(attrs.pad), 2).map((padding, axis) =>
    planWindow(op, x.shape[axis + 1], filter.shape[axis], strides[axis], rates[axis], padding),
  );
  const outputs = [output(op, [batch, rows.outSize, columns.outSize, channels], x.dtype)];
  return {outputs, batch, rows, columns, channels, integer: x.dtype === 'int32' && filter.dtype === 'int32'};
}

export const dilationSpec: KernelSpec<DilationInput, DilationAttrs, DilationPlan> = {
  name: 'Dilation2D',
  plan: (inputs, attrs) => planDilation('dilation2d', inputs, attrs),
};

function gradientSpec(
  suffix: string,
  of: DilationInput,
): KernelSpec<DilationGradientInput, DilationAttrs, DilationPlan> {
  const op = `dilation2dBackprop${suffix}`;
  return {
    name: `Dilation2DBackprop${suffix}`,
    plan(inputs, attrs): DilationPlan {
      const plan = planDilation(op, inputs, attrs);
      checkDtype(op, 'dy', inputs.dy, 'float32', 'int32');
      checkShape(op, 'dy', inputs.dy, plan.outputs[0].shape, 'that of the dilation');
      return {...plan, outputs: [{shape: inputs[of].shape, dtype: inputs.dy.dtype}]};
    },
  };
}

export const dilationInputGradientSpec = gradientSpec('Input', 'x');
export const dilationFilterGradientSpec = gradientSpec('Filter', 'filter');
