// Rounding to 8 bits through dozens of layers shows in the output. Float sums differ only by their order.
const INTEGER_LIMIT = 0.4;
const FLOAT_LIMIT = 1e-3;

function distance(a: Float32Array, b: Float32Array): number {
  return Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0));
}

/**
 * Throws unless `output` is the layers model's answer to the first batch of samples, and gives its error.
 * `answers` holds those to all the batches. The error's unit is the distance between the first two,
 * so that an output that ignores the input cannot pass.
 */
export function checkOutput(name: string, output: Float32Array, answers: Float32Array[], integer: boolean): number {
  const [expected, other] = answers;
  if (output.length !== expected.length)
    throw new Error(`${name} gave ${output.length} values, not ${expected.length}`);
  const error = distance(output, expected) / distance(other, expected);
  const limit = integer ? INTEGER_LIMIT : FLOAT_LIMIT;
  if (!(error <= limit)) throw new Error(`${name} is off the float model by ${error}, and the limit is ${limit}`);
  return error;
}
