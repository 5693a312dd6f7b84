import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {ofChannel} from '../../../kernels/shared/quantization.js';
import {FORMULAS} from '../functions.js';
import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';
import {isChannelsFirst} from '../operands.js';
import {productOf} from '../float_products.js';
import {floatConstant} from '../quantization.js';

/** A function of `source` that is a straight line on each side of 0: its values at -1 and 1, by channel or for all. */
interface Bent {
  source: Ref;
  ends: ArrayLike<number>[];
}

/** These keep such functions straight, if any constant operand is 0 or, for `Mul`, if one is a constant. */
const KEEPING = ['Relu', 'Abs', 'Neg', 'Add', 'AddV2', 'Sub', 'Maximum', 'Minimum', 'Mul'];

/** How many element-wise ops back the channels are looked for. */
const DEEPEST = 6;

/** The size of a value's last axis, where the graph tells it. */
function channelsOf(graph: Graph, ref: Ref, depth = 0): number | undefined {
  const [recorded = -1] = graph.shapeOf(ref)?.slice(-1) ?? [];
  if (recorded > 0) return recorded;
  const node = graph.producer(ref);
  const product = node && productOf(graph, node);
  if (product) return product.shape[product.shape.length - 1];
  if (!node || depth === DEEPEST || isChannelsFirst(node) || !(FORMULAS.has(node.op) || node.is('BiasAdd')))
    return undefined;
  return node.inputs.map(input => channelsOf(graph, input, depth + 1) ?? 1).find(channels => channels > 1);
}

/** Whether a constant is one value or one for each channel, so that it leaves the shape of `source` as it is. */
function liesAlongChannels(graph: Graph, shape: number[], source: Ref): boolean {
  if (shape.length === 0) return true;
  const channels = channelsOf(graph, source);
  const leastRank = graph.shapeOf(source)?.length ?? (channels ? 1 : 0);
  const last = shape[shape.length - 1];
  return shape.length <= leastRank && sizeOf(shape) === last && (last === 1 || last === channels);
}

function bentOf(graph: Graph, node: Node, known: Map<Ref, Bent>): Bent | undefined {
  const varying = node.inputs.filter(ref => !graph.weight(ref));
  const functions = varying.map(ref => known.get(ref) ?? {source: ref, ends: [[-1], [1]]});
  const source = functions[0]?.source;
  if (!source || functions.some(each => each.source !== source) || (node.is('Mul') && varying.length > 1))
    return undefined;
  const fixed = node.inputs.find(ref => graph.weight(ref));
  const shape = fixed === undefined ? [] : graph.shapeOf(fixed)!;
  if (!liesAlongChannels(graph, shape, source)) return undefined;
  const constant = fixed === undefined ? [] : floatConstant(graph, fixed)?.values;
  if (!constant || (!node.is('Mul') && constant.some(value => value !== 0))) return undefined;
  const ends = [0, 1].map(end => {
    const operands = node.inputs.map(ref => (ref === fixed ? constant : functions[varying.indexOf(ref)].ends[end]));
    const length = Math.max(...operands.map(each => each.length));
    return Array.from({length}, (_, i) =>
      FORMULAS.get(node.op)!(
        operands.map(each => ofChannel(each, i)),
        node,
      ),
    );
  });
  return {source, ends};
}

/** A PReLU or a leaky ReLU that is spelled out, in any way, becomes the one op. */
export function findPrelus(graph: Graph): void {
  const known = new Map<Ref, Bent>();
  graph.rewrite(node => {
    const bent = node.is(...KEEPING) && bentOf(graph, node, known);
    if (!bent) return undefined;
    const [below, above] = bent.ends.map(values => Array.from(values));
    const slopes = below.map(value => -value);
    // Whole slopes could come from integers, or from a plain ReLU.
    if (!above.every(value => value === 1) || slopes.every(Number.isInteger)) return void known.set(node.name, bent);
    if (slopes.length > 1) return graph.add('Prelu', [bent.source, graph.floats(slopes)]);
    return graph.add('LeakyRelu', [bent.source], {alpha: {f: slopes[0]}});
  });
}
