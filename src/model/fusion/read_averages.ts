// The meanings of the averages that ../passes/lower_averages spells on whole numbers, and of those of wide values.
import type {Averaging, Step} from '../../../kernels/program/steps.js';
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {reductionOf} from '../moves.js';
import type {Node, Ref} from '../node.js';
import {denominatorsOf, imagePair, resizeOf, windowOf} from '../image_geometry.js';
import {type Meaning, need, type Reading} from './meanings.js';

/** `steps` must be levels from their zero point, times `unit`. */
function averageOf(reading: Reading, steps: Ref, unit: number, stepOf: (averaging: Averaging) => Step): Meaning {
  const {item, decoding} = need(reading.as('decoded', steps));
  const {zeroPoint} = need('scale' in decoding && decoding.scale === unit && decoding);
  return {kind: 'awaiting', quantize: grid => reading.add(stepOf({zeroPoint, grid}), item)};
}

function areAlike(a: Node, b: Node): boolean {
  return a.op === b.op && a.inputs[1] === b.inputs[1] && JSON.stringify(a.attr) === JSON.stringify(b.attr);
}

/** A sum over the same sum of ones. */
export function mean(reading: Reading): Meaning {
  const {graph, node} = reading;
  const [sum, count] = node.inputs.map(ref => need(graph.producer(ref, 'Sum', 'DepthwiseConv2dNative')));
  const [steps] = sum.inputs;
  need(areAlike(sum, count) && graph.producer(count.inputs[0], 'OnesLike')?.inputs[0] === steps);
  if (sum.is('Sum')) {
    const reduction = need(reductionOf(graph, sum));
    return averageOf(reading, steps, 1, averaging => ({op: 'reduce', ...reduction, mean: averaging}));
  }
  const {shape, values} = need(graph.constant(sum.inputs[1]));
  need(shape[3] === 1 && values.every(value => value === 1) && `${imagePair(sum, 'dilations')}` === '1,1');
  const window = need(windowOf(sum, shape.slice(0, 2)));
  return averageOf(reading, steps, 1, averaging => ({op: 'pool', ...window, mean: averaging}));
}

/** A rounded resize, all of whose exact results are whole. */
export function bilinear(reading: Reading): Meaning {
  const {graph, node} = reading;
  const resizing = need(graph.producer(node.inputs[0], 'ResizeBilinear'));
  const [steps] = resizing.inputs;
  const resize = need(resizeOf(graph, resizing));
  const denominators = need(denominatorsOf(resize, graph.shapeOf(steps)));
  return averageOf(reading, steps, sizeOf(denominators), averaging => ({
    op: 'resize',
    ...resize,
    bilinear: {...averaging, denominators},
  }));
}

/** A Mean, an AvgPool or a ResizeBilinear of int16 levels. Stock ops would round their sums, so it has no other spelling. */
export function wideAverage(reading: Reading): Meaning {
  const {graph, node} = reading;
  const {item, decoding} = need(reading.as('decoded', node.inputs[0]));
  const {scale, zeroPoint} = need(item.type === 'int16' && 'scale' in decoding && decoding);
  const awaiting = (unit: number, stepOf: (averaging: Averaging) => Step): Meaning => ({
    kind: 'awaiting',
    quantize: grid => reading.add(stepOf({zeroPoint, grid: {...grid, scale: (grid.scale / scale) * unit}}), item),
  });
  if (node.is('Mean')) {
    const reduction = need(reductionOf(graph, node));
    return awaiting(1, averaging => ({op: 'reduce', ...reduction, mean: averaging}));
  }
  if (node.is('AvgPool')) {
    const window = need(windowOf(node));
    return awaiting(1, averaging => ({op: 'pool', ...window, mean: averaging}));
  }
  const resize = need(resizeOf(graph, node));
  const denominators = need(denominatorsOf(resize, graph.shapeOf(node.inputs[0])));
  return awaiting(sizeOf(denominators), averaging => ({
    op: 'resize',
    ...resize,
    bilinear: {...averaging, denominators},
  }));
}
