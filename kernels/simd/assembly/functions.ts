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

function exp(given: v128): v128 {
  // This order of pmax and pmin keeps a NaN.
  const x = f32x4.pmin(f32x4.pmax(given, constant(EXP_BOUNDS)), constant(EXP_BOUNDS + 4));
  const shifted = plus(x, constant(LOG2E), SHIFT);
  const power = f32x4.sub(shifted, constant(SHIFT));
  const near = f32x4.add(x, f32x4.mul(power, constant(LN2_PARTS)));
  const rest = f32x4.add(near, f32x4.mul(power, constant(LN2_PARTS + 4)));
  let series = plus(plus(constant(EXP_SERIES), rest, EXP_SERIES + 4), rest, EXP_SERIES + 8);
  series = plus(plus(plus(plus(series, rest, EXP_SERIES + 12), rest, EXP_SERIES + 16), rest, ONE), rest, ONE);
  return f32x4.mul(f32x4.add(series, series), i32x4.shl(i32x4.add(shifted, constant(EXPONENT_BIAS)), 23));
}

/** `bell` is `exp(-x * x)`. */
function erf(x: v128, bell: v128): v128 {
  const t = f32x4.div(constant(ONE), plus(constant(ERF_STEP), f32x4.abs(x), ONE));
  let series = plus(plus(constant(ERF_SERIES), t, ERF_SERIES + 4), t, ERF_SERIES + 8);
  series = f32x4.mul(plus(plus(series, t, ERF_SERIES + 12), t, ERF_SERIES + 16), t);
  const size = f32x4.sub(constant(ONE), f32x4.mul(series, bell));
  return v128.bitselect(f32x4.neg(size), size, f32x4.lt(x, f32x4.splat(0)));
}

/** `name` is an index into the program's FUNCTIONS. */
export function applyFunction(name: i32, from: usize, count: usize, to: usize): void {
  storeConstants();
  for (let at: usize = 0; at < count * 4; at += 16) {
    let x = v128.load(from + at);
    if (name >= 4) {
      const power = inline.always(exp(name == 4 ? x : f32x4.neg(f32x4.mul(x, x))));
      x = name == 4 ? power : inline.always(erf(x, power));
    } else if (name == 3) x = f32x4.div(constant(ONE), x);
    else if (name == 2) x = f32x4.sqrt(x);
    else x = name ? f32x4.mul(x, x) : f32x4.abs(x);
    v128.store(to + at, x);
  }
}
