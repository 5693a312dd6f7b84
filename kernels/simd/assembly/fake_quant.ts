import {FIELD, held, nextEntry} from './lanes';

/** Fields: low, high, the scale to divide by or its inverse, zero step, scale, and all ones unless the range is unset. */
export function fakeQuant(
  from: usize,
  to: usize,
  count: usize,
  table: usize,
  tableEnd: usize,
  entry: usize,
  divides: bool,
): void {
  const half = held(f32x4.splat(0.5));
  const period = (tableEnd - table) / 6;
  // Entry by entry, so that the parameters stay in registers while their vectors pass.
  for (
    let first: usize = 0;
    first < min(period, count * 4);
    first += 16, entry = nextEntry(entry, 6, table, tableEnd)
  ) {
    const low = v128.load(entry);
    const high = v128.load(entry, FIELD);
    const factor = v128.load(entry, 2 * FIELD);
    const zeroStep = v128.load(entry, 3 * FIELD);
    const scale = v128.load(entry, 4 * FIELD);
    const isSet = v128.load(entry, 5 * FIELD);
    for (let at = first; at < count * 4; at += period) {
      const offset = f32x4.sub(f32x4.pmax(f32x4.pmin(v128.load(from + at), high), low), low);
      const steps = divides ? f32x4.div(offset, factor) : f32x4.mul(offset, factor);
      const level = f32x4.floor(f32x4.add(f32x4.sub(steps, zeroStep), half));
      v128.store(to + at, v128.and(f32x4.mul(level, scale), isSet));
    }
  }
}

function addToDoubles(sums: usize, terms: v128): void {
  v128.store(sums, f64x2.add(v128.load(sums), f64x2.promote_low_f32x4(terms)));
  const upper = v128.shuffle<f32>(terms, terms, 2, 3, 2, 3);
  v128.store(sums, f64x2.add(v128.load(sums, FIELD), f64x2.promote_low_f32x4(upper)), FIELD);
}

/** Fields: low, high, all ones if the range is unset, then four doubles each for the sums of min and max. */
export function fakeQuantGradient(
  from: usize,
  to: usize,
  count: usize,
  table: usize,
  tableEnd: usize,
  entry: usize,
  dy: usize,
  sumsRange: bool,
): void {
  const one = held(f32x4.splat(1));
  v128.store(dy + count * 4, f32x4.splat(0));
  for (let at: usize = 0; at < count * 4; at += 16, entry = nextEntry(entry, 7, table, tableEnd)) {
    const x = v128.load(from + at);
    const gradient = v128.load(dy + at);
    const low = v128.load(entry);
    const high = v128.load(entry, FIELD);
    const passes = v128.or(v128.and(f32x4.ge(x, low), f32x4.le(x, high)), v128.load(entry, 2 * FIELD));
    v128.store(to + at, f32x4.mul(gradient, v128.and(passes, one)));
    if (sumsRange) {
      addToDoubles(entry + 3 * FIELD, f32x4.mul(gradient, v128.and(f32x4.lt(x, low), one)));
      addToDoubles(entry + 5 * FIELD, f32x4.mul(gradient, v128.and(f32x4.gt(x, high), one)));
    }
  }
}
