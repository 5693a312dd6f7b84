// The Fourier transform of real signals, as two products of small matrices. Every backend has those.
import type {Graph} from '../model/graph.js';
import type {Ref} from '../model/node.js';

/** These keep each matrix within about 8 MB, and bound what a small file can claim. */
const MOST_ROWS = 1024;
const MOST_LENGTHS = 16;

/** wasm has no fast kernel for the second product, which is in batches. */
const SLOWER_IN_BATCHES = 6;

/** A signal is read as a table with this many rows, the cheapest of its length's factors. */
function rowsFor(length: number): number | undefined {
  const costOf = (rows: number): number => rows + (SLOWER_IN_BATCHES * length) / rows;
  const factors = Array.from({length: MOST_ROWS}, (_, i) => i + 1).filter(rows => length % rows === 0);
  const best = factors.reduce((cheapest, rows) => (costOf(rows) < costOf(cheapest) ? rows : cheapest));
  // The second matrices hold about twice the length for each column.
  return (length * length) / best <= MOST_ROWS ** 2 ? best : undefined;
}

function turn(step: number, steps: number): [cos: number, sin: number] {
  const angle = (-2 * Math.PI * (step % steps)) / steps;
  // Adding 4 and taking it off makes the zeros exact.
  return [Math.cos(angle) + 4 - 4, Math.sin(angle) + 4 - 4];
}

/** Transforms each column of the table. Each frequency has a row for its real part, and one for its imaginary part. */
function columnMatrix(graph: Graph, rows: number): Ref {
  const values = new Float32Array(2 * rows * rows);
  for (let frequency = 0; frequency < rows; frequency++) {
    for (let row = 0; row < rows; row++) {
      const [cos, sin] = turn(frequency * row, rows);
      values[2 * frequency * rows + row] = cos;
      values[(2 * frequency + 1) * rows + row] = sin;
    }
  }
  return graph.floats(values, [2 * rows, rows]);
}

/** For each of those frequencies, joins the columns into `count` frequencies of the whole, which lie `rows` apart. */
function rowMatrices(graph: Graph, rows: number, columns: number, count: number): Ref {
  const values = new Float32Array(4 * rows * count * columns);
  for (let first = 0; first < rows; first++) {
    for (let index = 0; index < count; index++) {
      const real = (2 * first * count + index) * 2 * columns;
      const imaginary = real + count * 2 * columns;
      for (let column = 0; column < columns; column++) {
        const [cos, sin] = turn((first + index * rows) * column, rows * columns);
        values[real + column] = values[imaginary + columns + column] = cos;
        values[real + columns + column] = -sin;
        values[imaginary + column] = sin;
      }
    }
  }
  return graph.floats(values, [rows, 2 * count, 2 * columns]);
}

/** Adds transforms to a graph. Those of one length share their matrices. */
export class Fourier {
  private readonly matrices = new Map<number, Ref[]>();

  constructor(private readonly graph: Graph) {}

  /**
   * The real and the imaginary parts of the transform along the last axis, which has this `length`. Each has the shape
   * [1, signals, frequencies]. Nothing if the length is too large, or has too large a prime factor.
   */
  transform(x: Ref, length: number): Ref[] | undefined {
    const {graph, matrices} = this;
    const rows = rowsFor(length);
    if (rows === undefined || (matrices.size === MOST_LENGTHS && !matrices.has(length))) return undefined;
    const columns = length / rows;
    const frequencies = Math.floor(length / 2) + 1;
    const count = Math.ceil(frequencies / rows);
    if (!matrices.has(length))
      matrices.set(length, [columnMatrix(graph, rows), rowMatrices(graph, rows, columns, count)]);
    const [first, second] = matrices.get(length)!;
    const reshaped = (y: Ref, ...shape: number[]): Ref => graph.add('Reshape', [y, graph.ints(shape)]);
    const transposed = (y: Ref, ...order: number[]): Ref => graph.add('Transpose', [y, graph.ints(order)]);

    // The constants stand on the left, where no quantizer takes them for a layer's weights.
    const tables = reshaped(transposed(reshaped(x, -1, length), 1, 0), rows, -1);
    const ofColumns = reshaped(graph.add('MatMul', [first, tables]), rows, 2 * columns, -1);
    const whole = reshaped(graph.add('BatchMatMulV2', [second, ofColumns]), rows, 2, count, -1);
    const parts = reshaped(transposed(whole, 1, 3, 2, 0), 2, -1, count * rows);
    return [0, 1].map(part => graph.add('Slice', [parts, graph.ints([part, 0, 0]), graph.ints([1, -1, frequencies])]));
  }
}
