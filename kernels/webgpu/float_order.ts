// TensorFlow's per-tensor dot sums in float32. That equals a tile's integer sum unless a partial
// sum passes 2^24, which the norms of a row and a column rule out for nearly all real data.

/** Up to this depth and size of zero point, a squared norm fits 32 bits. */
export const DEEPEST_FLOAT_SUM = 2 ** 14;
const LARGEST_ZERO_POINT = 256;

/** A little under 2^48, which leaves room for the rounding of the norms' product. */
const SAFE_NORMS = '2.8e14';

/**
 * Defines `inFloatOrder(sum, row, feature, lhs, rhs)`. The last two are (zero point, sum, sum of squares).
 * It reads the tiled dot's sizes.
 */
export const FLOAT_ORDER = `
  fn squaredNorm(x: vec3i) -> f32 { return f32(u32(x.z - 2 * x.x * x.y + channels() * x.x * x.x)); }

  fn inFloatOrder(sum: i32, row: i32, feature: i32, lhs: vec3i, rhs: vec3i) -> i32 {
    let small = max(abs(f32(lhs.x)), abs(f32(rhs.x))) <= ${LARGEST_ZERO_POINT};
    if (small && squaredNorm(lhs) * squaredNorm(rhs) < ${SAFE_NORMS}) { return sum; }
    var total = 0.0;
    for (var i = 0; i < channels(); i++) {
      let value = extractBits(lhsAt(row * words() + i / 4), u32(i % 4) * 8, 8);
      let weight = extractBits(rhsAt((i / 4) * features() + feature), u32(i % 4) * 8, 8);
      total = asRounded(total + f32((value - lhs.x) * (weight - rhs.x)));
    }
    return i32(total);
  }`;
