// How TensorFlow's older ops turn a range into their arithmetic. Each rule is written once, for numbers and for shaders.

/** float32 arithmetic on numbers, or on the names of a shader's variables. Constants are numbers in both. */
export interface Arithmetic<T> {
  add(a: T | number, b: T | number): T;
  subtract(a: T | number, b: T | number): T;
  multiply(a: T | number, b: T | number): T;
  /** A constant `a` may be a whole number that no float32 holds. */
  divide(a: T | number, b: T | number): T;
  roundAway(a: T): T;
  ifLess(a: T | number, b: T | number, then: T | number, otherwise: T | number): T;
}

/**
 * Each op gives `(round((clamp(x, low, high) - before) * scale + shift) - after) * unit`, in float32.
 * `min` and `max` are the range that QuantizeV2 reports.
 */
export const COEFFICIENTS = ['low', 'high', 'before', 'scale', 'shift', 'after', 'unit', 'min', 'max'] as const;

export type Coefficients<T> = Record<(typeof COEFFICIENTS)[number], T | number>;

/** What leaves a value as it is, the sign of a zero included. */
export const NEUTRAL: Coefficients<never> = {
  low: -Infinity,
  high: Infinity,
  before: 0,
  scale: 1,
  shift: -0,
  after: 0,
  unit: 1,
  min: 0,
  max: 0,
};

export type Rule = <T>(a: Arithmetic<T>, min: T, max: T) => Partial<Coefficients<T>>;

export const MODES = ['MIN_COMBINED', 'MIN_FIRST', 'SCALED'] as const;
export type QuantizeMode = (typeof MODES)[number];

/** The lowest and the highest integer. */
export type Ends = [lowest: number, highest: number];

const LARGEST = 3.4028234663852886e38;

function larger<T>(a: Arithmetic<T>, x: T | number, y: T | number): T {
  return a.ifLess(x, y, y, x);
}

/** The scale that takes one end of a range to its integer, if both have the same sign. */
function sideScale<T>(a: Arithmetic<T>, level: number, end: T): T {
  return a.ifLess(0, a.multiply(level, end), a.divide(Math.fround(level), end), LARGEST);
}

export function roundTripRule([lowest, highest]: Ends, clamps: boolean): Rule {
  return (a, min, max) => {
    const fromMin = sideScale(a, lowest, min);
    const fromMax = sideScale(a, highest, max);
    const unit = a.ifLess(fromMin, fromMax, a.divide(min, lowest), a.divide(max, highest));
    const low = a.ifLess(fromMin, fromMax, min, a.multiply(lowest, unit));
    const high = a.ifLess(fromMin, fromMax, a.multiply(highest, unit), max);
    return {scale: a.ifLess(fromMin, fromMax, fromMin, fromMax), unit, ...(clamps && {low, high})};
  };
}

export function quantizeRule(mode: QuantizeMode, [lowest, highest]: Ends, narrow: boolean, leastWidth: number): Rule {
  return (a, givenMin, givenMax) => {
    const size = [givenMin, givenMax].reduce(
      (most, end) => larger(a, most, larger(a, end, a.subtract(0, end))),
      a.add(1, 0),
    );
    const min = a.ifLess(givenMin, 0, givenMin, 0);
    const max = larger(a, 0, larger(a, givenMax, a.add(min, a.multiply(size, leastWidth))));
    if (mode === 'SCALED') {
      const first = lowest + Number(narrow);
      const fromMin = sideScale(a, first, min);
      const fromMax = sideScale(a, highest, max);
      const scale = a.ifLess(fromMax, fromMin, fromMax, fromMin);
      const [low, high] = [first, highest].map(level => a.divide(Math.fround(level), scale));
      return {low, high, scale, min: low, max: high};
    }
    const scale = a.divide(highest - lowest, a.subtract(max, min));
    if (mode === 'MIN_COMBINED') return {low: min, high: max, before: min, scale, shift: lowest, min, max};
    const used = a.ifLess(min, max, scale, 0);
    return {scale: used, after: a.subtract(a.roundAway(a.multiply(min, used)), lowest), min, max};
  };
}

export function dequantizeRule(mode: QuantizeMode, [lowest, highest]: Ends, narrow: boolean): Rule {
  return (a, min, max) => {
    if (mode === 'SCALED') {
      const fromMax = a.divide(max, highest);
      return {scale: lowest === 0 ? fromMax : larger(a, a.divide(min, lowest + Number(narrow)), fromMax)};
    }
    const scale = a.divide(a.subtract(max, min), highest - lowest);
    if (mode === 'MIN_COMBINED') return {before: lowest, scale, shift: min};
    const rounded = a.multiply(a.roundAway(a.divide(min, scale)), scale);
    const start = a.ifLess(min, max, rounded, a.ifLess(max, min, rounded, min));
    return {scale, shift: a.subtract(start, a.multiply(lowest, scale))};
  };
}
