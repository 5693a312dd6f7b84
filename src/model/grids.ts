import type {Grid} from '../../kernels/program/steps.js';
import type {Graph} from './graph.js';
import {moveOf} from './moves.js';
import type {Ref} from './node.js';
import {asGrid, byteOffsetOf, GIVEN_LEVELS, isWideGrid, quantizationOf, quantize} from './quantization.js';

function sameGrid(a?: Grid, b?: Grid): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Knows the float values that lie on a grid of at most 16 bits. It stays true while nodes are replaced. */
export class Grids {
  private readonly grids = new Map<Ref, Grid>();

  constructor(private readonly graph: Graph) {
    // Dequantize checks no range, so only integers that an op has clamped are known to lie in theirs.
    const clamped = new Set<Ref>();
    for (const node of graph.sorted()) {
      const move = moveOf(graph, node);
      if (move) {
        const [first, ...others] = move.operands.map(ref => this.grids.get(ref));
        if (first && !move.fill && others.every(other => sameGrid(first, other))) this.grids.set(node.name, first);
        if (move.fill === undefined && move.operands.every(ref => clamped.has(ref))) clamped.add(node.name);
      } else if (node.is('UniformDequantize') && clamped.has(node.inputs[0])) {
        const grid = asGrid(quantizationOf(graph, node));
        const holdsZero = grid && grid.min <= grid.zeroPoint && grid.zeroPoint <= grid.max;
        if (holdsZero && (byteOffsetOf(grid) !== undefined || isWideGrid(grid))) this.grids.set(node.name, grid);
      } else if (node.op.startsWith('Uniform') || node.flag(GIVEN_LEVELS)) {
        clamped.add(node.name);
      }
    }
  }

  /** A value's grid, if it has at most 256 levels. */
  of(ref: Ref): Grid | undefined {
    return this.isWide(ref) ? undefined : this.grids.get(ref);
  }

  /** The bits of a value on any grid. */
  bitsOf(ref: Ref): number | undefined {
    const grid = this.grids.get(ref);
    return grid && Math.ceil(Math.log2(grid.max - grid.min + 1));
  }

  isWide(ref: Ref): boolean {
    return this.has(ref) && isWideGrid(this.grids.get(ref)!);
  }

  has(ref: Ref): boolean {
    return this.grids.has(ref);
  }

  /** The integers of a value on a grid. Quantizing it again loses nothing. */
  levelsOf(ref: Ref): Ref {
    return this.graph.producer(ref, 'UniformDequantize')?.inputs[0] ?? quantize(this.graph, ref, this.of(ref)!);
  }
}
