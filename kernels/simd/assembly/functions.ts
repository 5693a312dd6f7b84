// Step for step, the functions of kernels/cpu/program/functions.ts.
import {ROUNDER} from './lanes';

/** One step of a polynomial. */
function plus(sum: v128, x: v128, coefficient: f32): v128 {
  return f32x4.add(f32x4.mul(sum, x), f32x4.splat(coefficient));
}

export function exp(given: v128): v128 {
  // This order of pmax and pmin keeps a NaN.
  const x = f32x4.pmin(f32x4.pmax(given, f32x4.splat(-87.5)), f32x4.splat(89));
  const shifted = plus(x, f32x4.splat(<f32>Math.LOG2E), ROUNDER);
  const power = f32x4.sub(shifted, f32x4.splat(ROUNDER));
  const near = f32x4.sub(x, f32x4.mul(power, f32x4.splat(0.693359375)));
  const rest = f32x4.add(near, f32x4.mul(power, f32x4.splat(2.1219444e-4)));
  let series = plus(plus(f32x4.splat(1.0 / 720), rest, 1.0 / 120), rest, 1.0 / 24);
  series = plus(plus(plus(plus(series, rest, 1.0 / 6), rest, 0.5), rest, 1), rest, 1);
  return f32x4.mul(f32x4.add(series, series), i32x4.shl(i32x4.add(shifted, i32x4.splat(126)), 23));
}

export function erf(x: v128): v128 {
  const t = f32x4.div(f32x4.splat(1), plus(f32x4.splat(0.3275911), f32x4.abs(x), 1));
  let series = plus(plus(f32x4.splat(1.061405429), t, -1.453152027), t, 1.421413741);
  series = f32x4.mul(plus(plus(series, t, -0.284496736), t, 0.254829592), t);
  const size = f32x4.sub(f32x4.splat(1), f32x4.mul(series, exp(f32x4.neg(f32x4.mul(x, x)))));
  return v128.bitselect(f32x4.neg(size), size, f32x4.lt(x, f32x4.splat(0)));
}
