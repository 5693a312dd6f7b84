// Computes a spectrum as two real tensors, since wasm has no complex ones.
import type {Graph} from '../model/graph.js';
import {linearSizesOf} from '../model/linear_sizes.js';
import {FLOAT, type Node, type Ref} from '../model/node.js';
import {Fourier} from './fourier.js';

/** The real and the imaginary part. */
type Parts = Ref[];

const MOVES = ['Identity', 'Reshape', 'ExpandDims', 'Squeeze', 'Transpose'];

function spectrumOf(graph: Graph, fourier: Fourier, {inputs: [cut, given]}: Node): Parts | undefined {
  const [size] = linearSizesOf(graph, given, '', 0) ?? [];
  const length = size?.offset ?? 0;
  if (length < 1) return undefined;
  // The op's rewrite cuts its input to the length, which most inputs have already.
  const whole = graph.producer(cut, 'GatherV2')?.inputs[0] ?? cut;
  const shape = graph.shapeOf(whole);
  const x = shape?.at(-1) === length ? whole : cut;
  const frequencies = Math.floor(length / 2) + 1;
  const outer = shape?.slice(0, -1);
  let sizes: Ref;
  if (outer && outer.filter(each => each < 1).length <= 1) {
    sizes = graph.ints([...outer, frequencies]);
  } else {
    const bounds = [0, -1, 1].map(bound => graph.ints([bound]));
    const leading = graph.add('StridedSlice', [graph.add('Shape', [x]), ...bounds]);
    sizes = graph.add('ConcatV2', [leading, graph.ints([frequencies]), graph.ints([0], [])], {N: 2});
  }
  return fourier.transform(x, length)?.map(part => graph.add('Reshape', [part, sizes]));
}

function partsOf(graph: Graph, node: Node, known: Map<Ref, Parts>): Parts | undefined {
  const [x, ...others] = node.inputs;
  if (node.is('Complex')) return [...node.inputs];
  if (node.is('Cast') && namesComplex(node.attr.DstT) && !namesComplex(node.attr.SrcT)) {
    const real = graph.add('Cast', [x], {DstT: FLOAT});
    return [real, graph.add('ZerosLike', [real])];
  }
  if (!node.is(...MOVES)) return undefined;
  return known.get(x)?.map(part => graph.add(node.op, [part, ...others], {...node.attr, T: FLOAT}));
}

function readingOf(graph: Graph, node: Node, [real, imaginary]: Parts): Ref | undefined {
  if (node.is('Real', 'Imag')) return node.is('Real') ? real : imaginary;
  if (node.is('Shape', 'Size', 'Rank')) return graph.add(node.op, [real]);
  if (!node.is('ComplexAbs')) return undefined;
  const squares = [real, imaginary].map(part => graph.add('Square', [part]));
  return graph.add('Sqrt', [graph.add('AddV2', squares)]);
}

function namesComplex(attributes: unknown): boolean {
  return JSON.stringify(attributes ?? null).includes('DT_COMPLEX64');
}

export function hasComplexValues(graph: Graph): boolean {
  const isComplex = ({op, attr}: Node): boolean => /^(Complex.*|Real|Imag|.*FFT)$/.test(op) || namesComplex(attr);
  const weights = [...graph.weights.values()];
  return [...graph.nodes.values()].some(isComplex) || weights.some(({spec}) => spec.dtype === 'complex64');
}

/** Whatever reads a spectrum in another way keeps its complex nodes. */
export function splitSpectra(graph: Graph): void {
  if (![...graph.nodes.values()].some(node => node.is('RFFT'))) return;
  const fourier = new Fourier(graph);
  const known = new Map<Ref, Parts>();
  graph.rewrite(node => {
    const parts = node.is('RFFT') ? spectrumOf(graph, fourier, node) : partsOf(graph, node, known);
    if (parts) known.set(node.name, parts);
    const given = known.get(node.inputs[0]);
    return given && readingOf(graph, node, given);
  });
}
