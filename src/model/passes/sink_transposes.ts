import {gather} from '../../../kernels/cpu/gather.js';
import {transposedView} from '../../../kernels/shared/strided_view.js';
import {FORMULAS} from '../functions.js';
import type {Graph} from '../graph.js';
import type {Node, Ref} from '../node.js';
import {floatConstant} from '../quantization.js';

const TO_CHANNELS_FIRST = [0, 3, 1, 2];
const TO_CHANNELS_LAST = [0, 2, 3, 1];

function transposeOf(graph: Graph, ref: Ref): {x: Ref; order: number[]} | undefined {
  const node = graph.producer(ref, 'Transpose', 'Identity');
  if (node?.is('Identity')) return transposeOf(graph, node.inputs[0]);
  const order = node && graph.list(node.inputs[1]);
  return order && {x: node.inputs[0], order: order.map(axis => (axis + order.length) % order.length)};
}

/** The same values with channels last, if they need no transposing when the model runs. */
function channelsLast(graph: Graph, ref: Ref): Ref | undefined {
  const transpose = transposeOf(graph, ref);
  if (transpose) return `${transpose.order}` === `${TO_CHANNELS_FIRST}` ? transpose.x : undefined;
  const constant = floatConstant(graph, ref);
  if (!constant || constant.shape.length > 4) return undefined;
  if (constant.shape.length === 0) return ref;
  const shape = [1, 1, 1, ...constant.shape].slice(-4);
  const values = gather(constant.values, transposedView(shape, TO_CHANNELS_LAST));
  return graph.floats(
    values,
    TO_CHANNELS_LAST.map(axis => shape[axis]),
  );
}

/** A node's inputs for the same op on channels-last operands. */
function movedInputs(graph: Graph, node: Node): (Ref | undefined)[] | undefined {
  const {inputs} = node;
  // wasm's PReLU broadcasts over leading axes alone, so moving it could change its result.
  if (FORMULAS.has(node.op) && !node.is('Prelu')) return inputs.map(ref => channelsLast(graph, ref));
  if (node.is('Pad', 'PadV2')) {
    const amounts = graph.list(inputs[1]);
    const moved = amounts && TO_CHANNELS_LAST.flatMap(axis => amounts.slice(2 * axis, 2 * axis + 2));
    return [channelsLast(graph, inputs[0]), moved && graph.ints(moved, [4, 2]), ...inputs.slice(2)];
  }
  const axis = node.is('ConcatV2') ? graph.list(inputs[inputs.length - 1])?.[0] : undefined;
  if (axis === undefined) return undefined;
  return [
    ...inputs.slice(0, -1).map(ref => channelsLast(graph, ref)),
    graph.ints([TO_CHANNELS_FIRST[(axis + 4) % 4]], []),
  ];
}

/** Models from channels-first frameworks transpose around each convolution. Those move on until they cancel. */
export function sinkTransposes(graph: Graph): void {
  graph.rewrite(node => {
    if (node.is('Transpose')) {
      const own = transposeOf(graph, node.name);
      const before = transposeOf(graph, node.inputs[0]);
      if (!own || !before) return undefined;
      const order = own.order.map(axis => before.order[axis]);
      return order.every((axis, i) => axis === i) ? before.x : graph.add('Transpose', [before.x, graph.ints(order)]);
    }
    const inputs = node.inputs.some(ref => transposeOf(graph, ref)) ? movedInputs(graph, node) : undefined;
    if (!inputs?.every(ref => ref !== undefined)) return undefined;
    const attributes = Object.entries(node.attr).filter(([name]) => name !== '_output_shapes');
    return graph.add('Transpose', [
      graph.add(node.op, inputs, Object.fromEntries(attributes)),
      graph.ints(TO_CHANNELS_FIRST),
    ]);
  });
}
