// Keras 3 spells UpSampling2D as a Tile for each axis, between reshapes to computed sizes. As a resize, that needs no
// read from a GPU, and joins a program.
import {Facts} from '../facts/facts.js';
import {areSame, fixed, numberOf, numbersOf, productOfSizes} from '../facts/sizes.js';
import type {Graph} from '../graph.js';
import {addScaledSize} from '../image_geometry.js';
import type {Node, Ref} from '../node.js';
import {quantizationOf} from '../quantization.js';

/** An image, and how many times each row and each column of it comes. */
interface Repeat {
  x: Ref;
  factors: number[];
}

class RepeatFinder {
  private readonly facts: Facts;
  private readonly found = new Map<Ref, Repeat>();

  constructor(private readonly graph: Graph) {
    this.facts = new Facts(graph);
  }

  find(node: Node): Repeat | undefined {
    const own = node.is('Reshape') && !this.feedsAttention(node) ? this.alongOneAxis(node) : undefined;
    if (!own) return undefined;
    const before = this.found.get(this.unrounded(own.x));
    const joins = before && this.keepsGrid(before.x, own.x);
    const repeat = joins ? {x: before.x, factors: own.factors.map((times, i) => times * before.factors[i])} : own;
    this.found.set(node.name, repeat);
    return repeat;
  }

  /** Attention repeats its shared heads in the same way, and the float steps read that as it is. */
  private feedsAttention({name}: Node): boolean {
    return this.graph
      .readersOf(name)
      .some(
        reader => /^(BatchMatMul|Einsum)/.test(reader.op) || (reader.is('Transpose') && this.feedsAttention(reader)),
      );
  }

  /** In an integer model, each move is rounded again. */
  private unrounded(ref: Ref): Ref {
    const levels = this.graph.producer(ref, 'UniformDequantize')?.inputs[0];
    return (levels && this.graph.producer(levels, 'UniformQuantize')?.inputs[0]) ?? ref;
  }

  /** Whether a value that was moved from `x` is not rounded, or only to the grid that it was on. */
  private keepsGrid(x: Ref, moved: Ref): boolean {
    const {graph} = this;
    const gridOf = (node?: Node): string => JSON.stringify(node && quantizationOf(graph, node));
    const rounding = graph.producer(moved, 'UniformDequantize');
    const steps = rounding ? [rounding, graph.producer(rounding.inputs[0], 'UniformQuantize')] : [];
    return steps.every(step => step && gridOf(step) === gridOf(graph.producer(x, 'UniformDequantize')));
  }

  private alongOneAxis({name, inputs: [tiled]}: Node): Repeat | undefined {
    const {graph, facts} = this;
    const [expanded, multiples] = graph.producer(this.unrounded(tiled), 'Tile')?.inputs ?? [];
    const [x] = (expanded && graph.producer(this.unrounded(expanded), 'ExpandDims', 'Reshape')?.inputs) || [];
    const {shape, isFloat} = x ? facts.of(x) : {};
    if (shape?.length !== 4 || !isFloat || ![expanded, tiled].every(ref => this.keepsGrid(x, ref))) return undefined;
    const times = numbersOf(facts.of(multiples).list) ?? [];
    for (const axis of [1, 2]) {
      const count = times[axis + 1];
      const repeated = shape.map((size, i) => (i === axis ? productOfSizes([size, fixed(count)]) : size));
      const isRepeat =
        count >= 1 &&
        times.every((each, i) => each === 1 || i === axis + 1) &&
        areSame(facts.of(expanded).shape, [...shape.slice(0, axis + 1), fixed(1), ...shape.slice(axis + 1)]) &&
        areSame(facts.of(name).shape, repeated);
      if (isRepeat) return {x, factors: times.slice(2, 4)};
    }
    return undefined;
  }

  addResize({x, factors}: Repeat): Ref {
    const {graph} = this;
    const sizes = factors.map((times, i) => times * (numberOf(this.facts.of(x).shape![i + 1]) ?? NaN));
    const size = sizes.includes(NaN) ? addScaledSize(graph, x, factors) : graph.ints(sizes);
    // Centres are half a step from the pixels' edges, so no rounding picks a neighbour.
    return graph.add('ResizeNearestNeighbor', [x, size], {align_corners: false, half_pixel_centers: true});
  }
}

export function findResizes(graph: Graph): void {
  if (![...graph.nodes.values()].some(node => node.is('Tile'))) return;
  const finder = new RepeatFinder(graph);
  for (const node of graph.sorted()) {
    const repeat = node.controls.length === 0 && finder.find(node);
    if (repeat) graph.replace(node, () => finder.addResize(repeat));
  }
  graph.prune();
}
