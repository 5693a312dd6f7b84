// The product kernels are compiled twice. Each 32-bit lane holds a unit of operands: two int16 in the
// plain module, and four bytes in the one with relaxed SIMD.

export const RELAXED = ASC_FEATURE_RELAXED_SIMD;

/**
 * Adds each lane's products to its sum. An engine may read the relaxed `values` as signed or not, and may
 * cut partial sums to 16 bits. The loader finds out which, and uses that module only where it is exact.
 */
export function addProducts(sums: v128, values: v128, weights: v128): v128 {
  if (RELAXED) return i32x4.relaxed_dot_i8x16_i7x16_add_s(weights, values, sums);
  return i32x4.add(sums, i32x4.dot_i16x8_s(values, weights));
}
