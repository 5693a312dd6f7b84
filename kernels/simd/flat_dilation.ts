import type {DilationInput, DilationPlan} from '../shared/dilation.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';
import type {Window} from '../shared/window.js';

/** A second pass over the image costs about as much as this many taps. */
const PASS_COST = 16;

/** Larger offsets would move the lowest float, which marks a window with no candidate. */
const LARGEST_OFFSET = 1e30;

/**
 * A flat filter has one value for each channel. Rounding never reorders sums, so adding that value
 * to the largest x gives the largest sum. Adding -0 is left out: it would keep the sign of a zero.
 */
export function isWorthSeparating({values}: HostTensor, {rows, columns, channels}: DilationPlan): boolean {
  if (rows.taps * columns.taps <= rows.taps + columns.taps * rows.stride + PASS_COST) return false;
  return values.every(
    (value, i) => Object.is(value, values[i % channels]) && Math.abs(value) < LARGEST_OFFSET && !Object.is(value, -0),
  );
}

function unchanged(size: number): Window {
  return {inSize: size, outSize: size, taps: 1, stride: 1, rate: 1, padBefore: 0};
}

/** Dilates along the rows and then down the columns: height + width taps in place of their product. */
export function dilateFlat(
  {x, filter}: Record<DilationInput, HostTensor>,
  plan: DilationPlan,
  dilate: (inputs: Record<DilationInput, HostTensor>, plan: DilationPlan) => Values[],
): Values[] {
  const {batch, rows, columns, channels} = plan;
  const shape = [batch, rows.inSize, columns.outSize, channels];
  const zeros = {...filter, values: new Float32Array(columns.taps * channels)};
  const [values] = dilate(
    {x, filter: zeros},
    {...plan, rows: unchanged(rows.inSize), outputs: [{shape, dtype: 'float32'}]},
  );
  return dilate({x: {...x, shape, values}, filter}, {...plan, columns: unchanged(columns.outSize)});
}
