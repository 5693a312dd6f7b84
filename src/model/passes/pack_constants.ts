// Integers of few bits that no program holds. A byte stores several, and stock ops take them apart on each run.
import {bitsOf} from '../../../kernels/program/narrow_weights.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {picksRows} from '../fusion/read_floats.js';
import type {Graph} from '../graph.js';
import type {Ref} from '../node.js';
import {decodeLevels} from '../weights.js';

/** Below this, the tables that unpack a constant take much of what it saves. */
const FEWEST_VALUES = 4096;

interface Packed {
  bytes: Ref;
  /** Takes the bytes, or any rows of them, back to levels. */
  unpack(bytes: Ref): Ref;
}

/** The last axis is cut into 2 or 4 parts, which share bytes. So a lookup can pick its rows before unpacking. */
function pack(graph: Graph, levels: Int8Array, shape: number[], bits: number): Packed {
  const columns = shape[shape.length - 1];
  const parts = 8 / bits;
  const width = Math.ceil(columns / parts);
  const bytes = new Uint8Array((levels.length / columns) * width);
  levels.forEach((level, i) => {
    const row = Math.floor(i / columns);
    const column = i % columns;
    bytes[row * width + (column % width)] |= (level & (2 ** bits - 1)) << (bits * Math.floor(column / width));
  });
  const quantization = {dtype: 'uint8', scale: 1, min: 0} as const;
  const spec = {shape: [...shape.slice(0, -1), width], dtype: 'int32', quantization} as const;
  const tableOf = (part: number): Ref =>
    graph.int8s(
      new Int8Array(256).map((_, byte) => (byte << (32 - bits * (part + 1))) >> (32 - bits)),
      [256],
    );
  return {
    bytes: graph.addWeight({spec: {...spec, shape: [...spec.shape]}, bytes: bytes.length, read: () => bytes}),
    unpack(given) {
      const pieces = Array.from({length: parts}, (_, part) =>
        graph.add('GatherV2', [tableOf(part), given, graph.ints([0], [])]),
      );
      const joined = graph.add('ConcatV2', [...pieces, graph.ints([-1], [])], {N: parts});
      if (width * parts === columns) return joined;
      const sizes = graph.ints([columns, width * parts - columns]);
      return graph.add('SplitV', [joined, sizes, graph.ints([-1], [])], {num_split: 2});
    },
  };
}

function packedOf(graph: Graph, ref: Ref): Packed | undefined {
  const stored = graph.weight(ref);
  const {shape = [], quantization} = stored?.spec ?? {};
  const levels = quantization && shape.length > 1 && sizeOf(shape) >= FEWEST_VALUES && decodeLevels(stored!, 0);
  const bits = levels ? bitsOf(levels) : 8;
  return levels && bits <= 4 ? pack(graph, levels, shape, bits <= 2 ? 2 : 4) : undefined;
}

export function packConstants(graph: Graph): void {
  const known = new Map<Ref, Packed | undefined>();
  graph.rewrite(node => {
    const [stored, ...others] = node.inputs;
    const isLookup = picksRows(graph, node);
    if (!isLookup && !node.is('UniformDequantize')) return undefined;
    if (!known.has(stored)) known.set(stored, packedOf(graph, stored));
    const packed = known.get(stored);
    if (!packed) return undefined;
    return isLookup
      ? graph.add('Identity', [packed.unpack(graph.add('GatherV2', [packed.bytes, ...others]))])
      : graph.add(node.op, [packed.unpack(packed.bytes), ...others], node.attr);
  });
}
