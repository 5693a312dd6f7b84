// Step for step, the functions of kernels/cpu/program/functions.ts.
import {ROUNDER} from './lanes';
import {constants} from './own';

// V8 builds a constant vector anew in each turn of a loop, so these are read from memory. Each is a place there.
const ONE = 0;
const EXP_BOUNDS = 4;
const LOG2E = 12;
const SHIFT = 16;
const LN2_PARTS = 20;
const EXP_SERIES = 28;
const EXPONENT_BIAS = 48;
const ERF_STEP = 52;
const ERF_SERIES = 56;

function storeConstants(): void {
  v128.store(constants(), f32x4(1, -87.5, 89, <f32>Math.LOG2E));
  v128.store(constants(), f32x4(ROUNDER, -0.693359375, 2.1219444e-4, 1.0 / 720), 16);
  v128.store(constants(), f32x4(1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5), 32);
  v128.store(constants(), f32x4(reinterpret<f32>(126), 0.3275911, 1.061405429, -1.453152027), 48);
  v128.store(constants(), f32x4(1.421413741, -0.284496736, 0.254829592, 0), 64);
}

function constant(place: usize): v128 {
  return v128.load32_splat(constants() + place);
}

/** One step of a polynomial. */
function plus(sum: v128, x: v128, place: usize): v128 {
  return f32x4.add(f32x4.mul(sum, x), inline.always(constant(place)));
}

function twoSteps(sum: v128, x: v128, first: usize, second: usize): v128 {
  return inline.always(plus(inline.always(plus(sum, x, first)), x, second));
}

/** What exp is taken of: `x`, or for erf `-x * x`. This order of pmax and pmin keeps a NaN. */
function exponentOf(x: v128, isErf: bool): v128 {
  if (isErf) x = f32x4.neg(f32x4.mul(x, x));
  return f32x4.pmin(f32x4.pmax(x, constant(EXP_BOUNDS)), constant(EXP_BOUNDS + 4));
}

/** What is left of `x` once the power of two that `shifted` holds is taken out. */
function restOf(x: v128, shifted: v128): v128 {
  const power = f32x4.sub(shifted, constant(SHIFT));
  const near = f32x4.add(x, f32x4.mul(power, constant(LN2_PARTS)));
  return f32x4.add(near, f32x4.mul(power, constant(LN2_PARTS + 4)));
}

function timesPower(series: v128, shifted: v128): v128 {
  return f32x4.mul(f32x4.add(series, series), i32x4.shl(i32x4.add(shifted, constant(EXPONENT_BIAS)), 23));
}

/** erf is a series in this. */
function erfVariable(x: v128): v128 {
  return f32x4.div(constant(ONE), plus(constant(ERF_STEP), f32x4.abs(x), ONE));
}

/** `bell` is `exp(-x * x)`. */
function erfOf(x: v128, series: v128, bell: v128): v128 {
  const size = f32x4.sub(constant(ONE), f32x4.mul(series, bell));
  return v128.bitselect(f32x4.neg(size), size, f32x4.lt(x, f32x4.splat(0)));
}

/** Each step of a series waits for the one before, so two vectors take turns. An odd last one is made twice. */
function applyExponential(isErf: bool, from: usize, bytes: usize, to: usize): void {
  for (let at: usize = 0; at < bytes; at += 32) {
    const next = at + 16 < bytes ? at + 16 : at;
    let x = inline.always(exponentOf(v128.load(from + at), isErf));
    let y = inline.always(exponentOf(v128.load(from + next), isErf));
    const xShifted = plus(x, constant(LOG2E), SHIFT);
    const yShifted = plus(y, constant(LOG2E), SHIFT);
    x = inline.always(restOf(x, xShifted));
    y = inline.always(restOf(y, yShifted));
    let xSum = inline.always(twoSteps(constant(EXP_SERIES), x, EXP_SERIES + 4, EXP_SERIES + 8));
    let ySum = inline.always(twoSteps(constant(EXP_SERIES), y, EXP_SERIES + 4, EXP_SERIES + 8));
    xSum = inline.always(twoSteps(xSum, x, EXP_SERIES + 12, EXP_SERIES + 16));
    ySum = inline.always(twoSteps(ySum, y, EXP_SERIES + 12, EXP_SERIES + 16));
    let xResult = inline.always(timesPower(inline.always(twoSteps(xSum, x, ONE, ONE)), xShifted));
    let yResult = inline.always(timesPower(inline.always(twoSteps(ySum, y, ONE, ONE)), yShifted));
    if (isErf) {
      x = inline.always(erfVariable(v128.load(from + at)));
      y = inline.always(erfVariable(v128.load(from + next)));
      xSum = inline.always(twoSteps(constant(ERF_SERIES), x, ERF_SERIES + 4, ERF_SERIES + 8));
      ySum = inline.always(twoSteps(constant(ERF_SERIES), y, ERF_SERIES + 4, ERF_SERIES + 8));
      xSum = f32x4.mul(inline.always(twoSteps(xSum, x, ERF_SERIES + 12, ERF_SERIES + 16)), x);
      ySum = f32x4.mul(inline.always(twoSteps(ySum, y, ERF_SERIES + 12, ERF_SERIES + 16)), y);
      xResult = inline.always(erfOf(v128.load(from + at), xSum, xResult));
      yResult = inline.always(erfOf(v128.load(from + next), ySum, yResult));
    }
    v128.store(to + at, xResult);
    v128.store(to + next, yResult);
  }
}

/** `name` is an index into the program's FUNCTIONS. */
export function applyFunction(name: i32, from: usize, count: usize, to: usize): void {
  storeConstants();
  if (name >= 4) {
    applyExponential(name == 5, from, count * 4, to);
    return;
  }
  for (let at: usize = 0; at < count * 4; at += 16) {
    let x = v128.load(from + at);
    if (name == 3) x = f32x4.div(constant(ONE), x);
    else if (name == 2) x = f32x4.sqrt(x);
    else x = name ? f32x4.mul(x, x) : f32x4.abs(x);
    v128.store(to + at, x);
  }
}
