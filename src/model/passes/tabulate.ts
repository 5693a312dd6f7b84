import {decodingTable} from '../../../kernels/program/levels.js';
import type {Grid} from '../../../kernels/program/steps.js';
import {FORMULAS} from '../functions.js';
import type {Graph} from '../graph.js';
import {Grids} from '../grids.js';
import type {Node, Ref} from '../node.js';
import {scalarOf} from '../operands.js';
import {byteOffsetOf, quantize, shifted} from '../quantization.js';

/** A value that depends on one other alone, element by element. `table` has it for each level of `source`. */
interface Tabled {
  source: Ref;
  /** The source's grid, as indices from 0 to 255. */
  grid: Grid;
  table: Float32Array;
}

function findFunctions(graph: Graph): Map<Ref, Tabled> {
  const grids = new Grids(graph);
  const functions = new Map<Ref, Tabled>();
  const asSource = (source: Ref): Tabled | undefined => {
    const own = grids.of(source);
    if (!own) return undefined;
    const signed = shifted(own, -byteOffsetOf(own)!);
    return {source, grid: {...shifted(signed, 128), min: 0, max: 255}, table: decodingTable(signed)};
  };
  for (const node of graph.sorted()) {
    const formula = node.controls.length === 0 && FORMULAS.get(node.op);
    const operands = formula ? node.inputs.map(ref => functions.get(ref) ?? asSource(ref)) : [];
    const first = operands.find(Boolean);
    if (!formula || !first) continue;
    const scalars = node.inputs.map(ref => scalarOf(graph, ref, first.source));
    if (!operands.every((operand, i) => operand?.source === first.source || scalars[i] !== undefined)) continue;
    const valuesAt = (level: number): number[] => operands.map((operand, i) => operand?.table[level] ?? scalars[i]!);
    functions.set(node.name, {...first, table: first.table.map((_, level) => formula(valuesAt(level), node))});
  }
  return functions;
}

/**
 * Any function of one value on a grid, however many nodes spell it, becomes a lookup in a table of 256 floats.
 * With `onlyQuantized` that is done only where the result is quantized at once, so no float changes its last bits.
 */
export function tabulate(graph: Graph, {onlyQuantized = false} = {}): void {
  const functions = findFunctions(graph);
  const isWanted = ({name}: Node): boolean => {
    const others = graph.readersOf(name).filter(reader => !functions.has(reader.name));
    if (graph.outputs.has(name)) return !onlyQuantized;
    return others.length > 0 && (!onlyQuantized || others.every(reader => reader.is('UniformQuantize')));
  };
  graph.rewrite(node => {
    const found = functions.get(node.name);
    if (!found || !isWanted(node)) return undefined;
    const indices = quantize(graph, found.source, found.grid);
    return graph.add('GatherV2', [graph.floats(found.table), indices, graph.ints([0], [])]);
  });
}
