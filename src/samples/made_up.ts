// Inputs for a model that came with no data. They are the same on every run.
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import {PRODUCT_OPS} from '../model/float_products.js';
import type {Graph} from '../model/graph.js';
import type {Node} from '../model/node.js';
import type {Feeds, Plain} from './plain.js';

type Random = () => number;

const BLOTS = 60;

/** The nodes that an input reaches before any product or lookup, with those. */
function nodesAfter(graph: Graph, name: string): Node[] {
  const nodes = new Set(graph.readersOf(name));
  for (const node of nodes)
    if (!node.is(...PRODUCT_OPS, 'Shape', 'Gather', 'GatherV2'))
      for (const next of graph.readersOf(node.name)) nodes.add(next);
  return [...nodes];
}

/** Whether a model first scales its input down, as it would pixels from 0 to 255. */
function scalesDown(graph: Graph, nodes: Node[]): boolean {
  return nodes.some(node => {
    const factor = node.is('Mul', 'RealDiv') && node.inputs.map(ref => graph.constant(ref)?.values[0]).find(Boolean);
    return factor && Math.abs(node.is('Mul') ? 1 / factor : factor) > 50;
  });
}

/** The fewest rows of the tables that the nodes look up in. */
function rowsOf(graph: Graph, nodes: Node[]): number | undefined {
  const counts = nodes.flatMap(
    node => (node.op.startsWith('Gather') && graph.weight(node.inputs[0])?.spec.shape[0]) || [],
  );
  return counts.length > 0 ? Math.min(...counts) : undefined;
}

/** Round blots of every size, with a little grain, have the edges and the flat parts of a photo. From 0 to 1. */
function picture(shape: number[], random: Random): Float32Array {
  const isChannelsFirst = shape[3] > 4;
  const [height, width, channels] = isChannelsFirst ? [shape[2], shape[3], shape[1]] : shape.slice(1);
  const values = new Float32Array(sizeOf(shape));
  for (let blot = 0; blot < BLOTS; blot++) {
    const radius = (2 * Math.max(height, width)) / (1 + blot);
    const top = random() * height;
    const left = random() * width;
    const light = random();
    const colour = Array.from({length: channels}, () => 0.7 * light + 0.25 * random());
    for (let row = Math.max(0, Math.ceil(top - radius)); row < Math.min(height, top + radius); row++) {
      const reach = Math.sqrt(Math.max(0, radius ** 2 - (row - top) ** 2));
      for (let column = Math.max(0, Math.ceil(left - reach)); column < Math.min(width, left + reach); column++) {
        const pixel = row * width + column;
        colour.forEach(
          (value, i) => (values[isChannelsFirst ? i * height * width + pixel : pixel * channels + i] = value),
        );
      }
    }
  }
  return values.map((_, i) => values[i % (height * width * channels)] + 0.05 * random());
}

function madeUp(graph: Graph, name: string, zeros: Plain, turn: number, random: Random): Plain {
  const {shape, dtype, values} = zeros;
  const nodes = nodesAfter(graph, name);
  const rows = rowsOf(graph, nodes);
  const filled = (valueAt: (index: number) => number): Plain => ({...zeros, values: values.map((_, i) => valueAt(i))});
  if (rows !== undefined) return filled(() => Math.floor(random() * rows));
  if (shape.length === 4 && Math.min(shape[1], shape[3]) <= 4) {
    const pixels = picture(shape, random);
    if (dtype === 'int32' || scalesDown(graph, nodes)) return filled(i => 255 * pixels[i]);
    // Nothing tells which of the two usual ranges the model takes.
    return filled(i => (turn % 2 ? 2 * pixels[i] - 1 : pixels[i]));
  }
  if (dtype !== 'float32') return filled(() => Number(random() < 0.8));
  return filled(() => (shape.length === 0 ? 0.5 : random() + random() + random() - 1.5));
}

/** They have the shapes of `trial`. */
export function madeUpSamples(graph: Graph, trial: Feeds, count: number): Feeds[] {
  let state = 1;
  const random: Random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const zeros = Object.entries(trial);
  return Array.from({length: count}, (_, turn) =>
    Object.fromEntries(zeros.map(([name, plain]) => [name, madeUp(graph, name, plain, turn, random)])),
  );
}
