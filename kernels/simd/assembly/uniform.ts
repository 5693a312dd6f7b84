import {clampLanes, FIELD, held, nextEntry, stepsOf} from './lanes';

function addSaturating(a: v128, b: v128, largest: v128): v128 {
  const sum = i32x4.add(a, b);
  const overflowed = i32x4.shr_s(v128.and(v128.xor(a, sum), v128.xor(b, sum)), 31);
  return v128.bitselect(v128.xor(i32x4.shr_s(a, 31), largest), sum, overflowed);
}

/** Fields: inverse scale, zero point. */
export function quantize(
  from: usize,
  to: usize,
  count: usize,
  table: usize,
  tableEnd: usize,
  entry: usize,
  minVal: i32,
  maxVal: i32,
): void {
  const half = held(f32x4.splat(0.5));
  const fewestSteps = held(f32x4.splat(<f32>i32.MIN_VALUE));
  const largest = held(i32x4.splat(i32.MAX_VALUE));
  const lowest = held(i32x4.splat(minVal));
  const highest = held(i32x4.splat(maxVal));
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 2, table, tableEnd)) {
    // This order of pmax turns NaN into the lowest value.
    const steps = f32x4.pmax(fewestSteps, stepsOf(v128.load(from + at), v128.load(entry), half));
    const shifted = addSaturating(i32x4.trunc_sat_f32x4_s(steps), v128.load(entry, FIELD), largest);
    v128.store(to + at, clampLanes(shifted, lowest, highest));
  }
}

/** Fields: scale, zero point. */
export function dequantize(from: usize, to: usize, count: usize, table: usize, tableEnd: usize, entry: usize): void {
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 2, table, tableEnd)) {
    const value = i32x4.trunc_sat_f32x4_s(f32x4.convert_i32x4_s(v128.load(from + at)));
    const zeroPoint = v128.load(entry, FIELD);
    // The difference can need 33 bits, so its size and sign go separately.
    const size = f32x4.convert_i32x4_u(i32x4.sub(i32x4.max_s(value, zeroPoint), i32x4.min_s(value, zeroPoint)));
    const steps = v128.or(size, i32x4.shl(i32x4.lt_s(value, zeroPoint), 31));
    v128.store(to + at, f32x4.mul(steps, v128.load(entry)));
  }
}

/** Fields: min, max. */
export function clip(from: usize, to: usize, count: usize, table: usize, tableEnd: usize, entry: usize): void {
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 2, table, tableEnd)) {
    v128.store(to + at, clampLanes(v128.load(from + at), v128.load(entry), v128.load(entry, FIELD)));
  }
}

/** The last step of a hybrid op. Field: the scale of rhs. */
export function scaleSums(
  from: usize,
  to: usize,
  count: usize,
  table: usize,
  tableEnd: usize,
  entry: usize,
  lhsScale: f32,
): void {
  const factor = held(f32x4.splat(lhsScale));
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 1, table, tableEnd)) {
    const scaled = f32x4.mul(f32x4.convert_i32x4_s(v128.load(from + at)), factor);
    v128.store(to + at, f32x4.mul(scaled, v128.load(entry)));
  }
}
