import type {Graph} from '../graph.js';
import {imagePair, onImageAxes} from '../image_geometry.js';

/** A convolution between SpaceToBatchND and BatchToSpaceND, as TensorFlow spells a dilated one, becomes that. */
export function joinDilated(graph: Graph): void {
  graph.rewrite(node => {
    const convolution = node.is('BatchToSpaceND') && graph.producer(node.inputs[0], 'Conv2D', 'DepthwiseConv2dNative');
    const split = convolution && graph.producer(convolution.inputs[0], 'SpaceToBatchND');
    if (!split || !graph.hasSoleReader(convolution.name)) return undefined;
    const [[rates, paddings], [blocks, crops]] = [split, node].map(({inputs}) =>
      inputs.slice(1).map(ref => graph.list(ref)),
    );
    const isPlain = ['strides', 'dilations'].every(name => `${imagePair(convolution, name)}` === '1,1');
    if (!isPlain || convolution.text('padding').toUpperCase() !== 'VALID') return undefined;
    if (rates?.length !== 2 || `${rates}` !== `${blocks}` || !paddings || !crops) return undefined;
    const amounts = paddings.map((amount, i) => amount - crops[i]);
    if (amounts.some(amount => amount < 0)) return undefined;

    const kernel = convolution.inputs[1];
    const reaches = rates.map((rate, axis) => rate * ((graph.shapeOf(kernel)?.[axis] ?? NaN) - 1));
    const isSame = `${amounts}` === `${reaches.flatMap(reach => [reach >> 1, reach - (reach >> 1)])}`;
    let [x] = split.inputs;
    if (!isSame && amounts.some(Boolean)) x = graph.add('Pad', [x, graph.ints([0, 0, ...amounts, 0, 0], [4, 2])]);
    const attributes = {
      strides: onImageAxes([1, 1]),
      dilations: onImageAxes(rates),
      padding: isSame ? 'SAME' : 'VALID',
    };
    return graph.add(convolution.op, [x, kernel], attributes);
  });
}
