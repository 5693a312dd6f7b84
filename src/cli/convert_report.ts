import {GRAPH_OPS} from '../nodes/nodes.js';
import {printable} from '../errors.js';
import {ASYNC_OPS} from '../import/op_tables.js';
import {isFakeQuantizer} from '../model/passes/open_fake_quant.js';
import type {End, Source} from './source.js';

function describeEndpoint({key, dtype, shape, note}: End): string {
  const sizes = shape && `[${shape.map(size => (size < 0 ? '?' : size))}]`;
  return `  ${[printable(key), dtype, sizes, note && `(${note})`].filter(Boolean).join(' ')}`;
}

export function describeConversion(
  source: Source,
  path: string,
  written: {shards: number; totalBytes: number},
): string {
  const {nodes} = source.graph;
  const counts = new Map<string, number>();
  for (const {op} of nodes.values()) counts.set(op, (counts.get(op) ?? 0) + 1);
  const ops = [...counts.keys()].sort();
  const number = (value: number): string => value.toLocaleString('en-US');
  return [
    `Read a ${source.title}`,
    'Inputs:',
    ...source.inputs.map(describeEndpoint),
    'Outputs:',
    ...source.outputs.map(describeEndpoint),
    'Ops:',
    ...ops.map(op => `${number(counts.get(op)!).padStart(7)} ${op}${GRAPH_OPS.includes(op) ? ' *' : ''}`),
    `Bytes: ${number(source.bytes)} before, ${number(written.totalBytes)} after`,
    `Wrote ${path} and ${written.shards} weight shard${written.shards === 1 ? '' : 's'}`,
    ...(ops.some(op => GRAPH_OPS.includes(op)) ? ["* Import 'tfjs-quant-ops' before loading the model."] : []),
    ...(ops.some(op => ASYNC_OPS.test(op))
      ? ['Run it with executeAsync: it has loops, branches or sizes that depend on data.']
      : []),
    ...([...nodes.values()].some(isFakeQuantizer)
      ? [
          'Its fake quantization still runs in float. "tfjs-quant-ops quantize" makes it the integer model, with no data.',
        ]
      : []),
    ...source.caveats.warnings(),
  ].join('\n');
}
