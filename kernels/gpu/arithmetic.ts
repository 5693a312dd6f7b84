// Shader arithmetic that gives TensorFlow's bits. GPUs have no doubles and no 64-bit integers,
// and may round a division wrongly, so each of these is done in 32-bit integers.

/**
 * Defines `asRounded(x)`, which gives x. Compilers regroup and fuse float arithmetic, which moves its roundings,
 * but not across an integer operation. This one changes only which NaN a NaN is.
 */
export function roundingBarrier(type: 'float' | 'vec4'): string {
  return `${type} asRounded(${type} x) { return uintBitsToFloat(min(floatBitsToUint(x), 0xffc00000u)); }`;
}

/**
 * Taking floats apart and putting them together, and float32 division rounded correctly. In `roundToFloat`, the top
 * bit of `digits` is worth 2^exponent, and its lowest says whether any digit was cut off.
 */
export const FLOAT_BITS = `${roundingBarrier('float')}
bool isNaN(float x) { return (floatBitsToUint(x) & 0x7fffffffu) > 0x7f800000u; }
bool isFinite(float x) { return (floatBitsToUint(x) & 0x7fffffffu) < 0x7f800000u; }
bool isZero(float x) { return (floatBitsToUint(x) & 0x7f800000u) == 0u; }
float withBits(uint bits) { return uintBitsToFloat(bits); }
uint mantissaOf(float x) { return (floatBitsToUint(x) & 0x7fffffu) | 0x800000u; }
int exponentOf(float x) { return int((floatBitsToUint(x) >> 23u) & 255u) - 127; }

float roundToFloat(uint digits, int exponent) {
  if (exponent < -126) { return 0.0; }
  if (exponent > 127) { return withBits(0x7f800000u); }
  uint up = ((digits & 255u) + 127u + ((digits >> 8u) & 1u)) >> 8u;
  return withBits((uint(exponent + 126) << 23u) + (digits >> 8u) + up);
}

float divideExactly(float a, float b) {
  if (isZero(a) || isZero(b) || !isFinite(a) || !isFinite(b)) { return a / b; }
  uint by = mantissaOf(b);
  uint extra = select(0u, 1u, mantissaOf(a) < by);
  uint rest = (mantissaOf(a) << extra) - by;
  uint digits = 1u;
  for (int i = 0; i < 4; i++) {
    uint digit = (rest << 7u) / by;
    rest = (rest << 7u) - digit * by;
    digits = (digits << 7u) | digit;
  }
  return sign(a) * sign(b) * roundToFloat((digits << 3u) | min(rest, 1u), exponentOf(a) - exponentOf(b) - int(extra));
}`;

/** Unsigned 64-bit numbers, as (high, low). */
export const WIDE = `
uvec2 multiplyWide(uint a, uint b) {
  uint low = (a & 0xffffu) * (b & 0xffffu);
  uint first = (a >> 16u) * (b & 0xffffu) + (low >> 16u);
  uint second = (a & 0xffffu) * (b >> 16u) + (first & 0xffffu);
  return uvec2((a >> 16u) * (b >> 16u) + (first >> 16u) + (second >> 16u), a * b);
}
uvec2 addWide(uvec2 a, uvec2 b) { return uvec2(a.x + b.x + select(0u, 1u, a.y + b.y < a.y), a.y + b.y); }
uvec2 subtractWide(uvec2 a, uvec2 b) { return uvec2(a.x - b.x - select(0u, 1u, a.y < b.y), a.y - b.y); }
bool lessWide(uvec2 a, uvec2 b) { return a.x < b.x || (a.x == b.x && a.y < b.y); }
uvec2 doubleWide(uvec2 a) { return uvec2((a.x << 1u) | (a.y >> 31u), a.y << 1u); }
uvec2 shiftRightWide(uvec2 a, uint count) {
  if (count == 0u) { return a; }
  if (count >= 64u) { return uvec2(0u, 0u); }
  if (count >= 32u) { return uvec2(0u, a.x >> (count - 32u)); }
  return uvec2(a.x >> count, (a.y >> count) | (a.x << (32u - count)));
}`;

/**
 * Long division of two positive numbers below 2^62, times 2^scale. It gives the 64 leading digits,
 * the last of them set if any were cut off, and 1024 + the exponent of the first.
 */
export const WIDE_DIVISION = `
uvec3 divideWide(uvec2 dividend, uvec2 divisor, int scale) {
  uvec2 rest = dividend;
  uvec2 by = divisor;
  int exponent = scale;
  for (int i = 0; i < 61; i++) {
    if (rest.x < 0x20000000u) { rest = doubleWide(rest); exponent--; }
    if (by.x < 0x20000000u) { by = doubleWide(by); exponent++; }
  }
  if (lessWide(rest, by)) { rest = doubleWide(rest); exponent--; }
  uvec2 digits = uvec2(0u, 0u);
  for (int i = 0; i < 64; i++) {
    digits = doubleWide(digits);
    if (!lessWide(rest, by)) { rest = subtractWide(rest, by); digits.y = digits.y | 1u; }
    rest = doubleWide(rest);
  }
  return uvec3(digits.x, digits.y | min(rest.x | rest.y, 1u), uint(exponent + 1024));
}`;

/**
 * int32 that saturates, and the conversions that TensorFlow applies to it.
 * - `addThreeSaturating` adds the extremes first, which cannot overflow unless all three terms have one sign.
 * - `nearestFloat` cuts to 24 bits first, since GPUs need not convert a long integer to the nearest float.
 * - `stepsOf` is floor(x * inverseScale + 0.5), and NaN gives the lowest value.
 */
export const SATURATING = `
int lowestInt() { return -2147483647 - 1; }
uint distanceOf(int a, int b) { return uint(max(a, b)) - uint(min(a, b)); }
int withSign(uint size, bool negative) {
  if (size > 0x7fffffffu) { return select(2147483647, lowestInt(), negative); }
  return select(int(size), -int(size), negative);
}
int addSaturating(int a, int b) {
  int sum = a + b;
  return select(sum, select(2147483647, lowestInt(), a < 0), ((a ^ sum) & (b ^ sum)) < 0);
}

int addThreeSaturating(int a, int b, int c) {
  return addSaturating(addSaturating(min(min(a, b), c), max(max(a, b), c)), max(min(a, b), min(max(a, b), c)));
}

float nearestFloat(uint size) {
  uint cut = 0u;
  for (int i = 0; i < 8; i++) { cut += min(size >> uint(24 + i), 1u); }
  if (cut == 0u) { return float(size); }
  uint kept = size >> cut;
  uint up = (size - (kept << cut) + (1u << (cut - 1u)) - 1u + (kept & 1u)) >> cut;
  return float(kept + up) * float(1u << cut);
}
float differenceAsFloat(int a, int b) { return select(1.0, -1.0, a < b) * nearestFloat(distanceOf(a, b)); }
int readQint32(int value) {
  if (distanceOf(value, 0) <= 0x1000000u) { return value; }
  return withSign(uint(nearestFloat(distanceOf(value, 0))), value < 0);
}

int stepsOf(float x, float inverseScale) {
  float steps = floor(asRounded(x * inverseScale) + 0.5);
  if (isNaN(steps) || steps <= -2147483648.0) { return lowestInt(); }
  if (steps >= 2147483648.0) { return 2147483647; }
  return int(steps);
}`;

/** ((value - zeroPoint) * multiplier + half) >> shift, saturated. Halves go up: if negative, towards zero. */
export const FIXED_POINT = `
int multiplyFixedPoint(int value, int zeroPoint, uint multiplier, uint shift) {
  bool negative = value < zeroPoint;
  uvec2 product = multiplyWide(distanceOf(value, zeroPoint), multiplier);
  uvec2 nearlyHalf = subtractWide(shiftRightWide(uvec2(0x80000000u, 0u), 64u - shift), uvec2(0u, select(0u, 1u, negative)));
  uvec2 size = shiftRightWide(addWide(product, nearlyHalf), shift);
  return withSign(select(size.y, 0xffffffffu, size.x > 0u), negative);
}`;
