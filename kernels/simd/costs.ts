/** Rough times on one core, in nanoseconds. They only decide how finely a step is cut. */
export const COSTS = {
  /** For each product of a convolution or a dense layer... */
  product: 0.015,
  /** ...and of a depthwise convolution, with its staging. */
  depthwiseProduct: 0.08,
  /** The same for a single op, whose operands have 16 bits. */
  wideProduct: 0.03,
  floatProduct: 0.1,
  /** For each candidate of a dilation. */
  tap: 0.08,
  /** For each sum that becomes a level or a float. */
  finish: 0.25,
  /** For each value that goes through a kernel of vectors... */
  vectorValue: 0.3,
  /** ...and through one that takes values singly. */
  scalarValue: 0.4,
  /** For each vector that a pool reads. Making one of its results takes about eight times that. */
  pooledVector: 1,
  copiedByte: 0.03,
  /** For each run of a copy, however short. */
  copiedRun: 1.5,
};
