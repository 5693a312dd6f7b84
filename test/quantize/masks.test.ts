import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import {noise, relativeError} from '../qat/helpers.js';
import {onWasm, quantized} from './helpers.js';
import {IMAGE, Net} from './models.js';

onWasm();

/** Each takes the features and an input that is 1 where they count, or for the last what to add to them. */
const MASKS: Record<string, (net: Net, x: string, keeps: string) => string> = {
  'a sum with -1e9': (net, x, keeps) => net.op('AddV2', x, net.op('Mul', net.op('Sub', 1, keeps), -1e9)),
  'a difference of 1e4': (net, x, keeps) => net.op('Sub', x, net.op('Mul', net.op('Sub', 1, keeps), 1e4)),
  'a select': (net, x, keeps) => net.op('SelectV2', net.op('Greater', keeps, 0.5), x, -1e9),
  'an input': (net, x, pushes) => net.op('AddV2', x, pushes),
};

const CASES = Object.keys(MASKS).flatMap(name => (name === 'an input' ? [0.5] : [0.5, 0]).map(share => [name, share]));

test.each(CASES)('%s before a maximum sets no range, with %d of the samples masked', async (name, share) => {
  const net = new Net(2);
  const image = net.placeholder('image', [null, ...IMAGE]);
  const x = net.conv('second', net.conv('first', image, [3, 3, 8, 32], 'Relu'), [3, 3, 32, 32]);
  const largest = net.graph.add(
    'Max',
    [MASKS[name](net, x, net.placeholder('mask', [null, 12, 12, 1])), net.graph.ints([1])],
    {keep_dims: true},
  );
  const source = net.load(net.conv('last', net.conv('after', largest, [3, 3, 32, 64], 'Relu'), [3, 3, 64, 64]));
  const inputsOf = (masked: number, seed: number) => {
    const keeps = tf.randomUniform([12, 12, 12, 1], 0, 1, 'float32', seed).greaterEqual(masked).toFloat();
    return {in0: noise([12, ...IMAGE], seed), in1: name === 'an input' ? keeps.sub(1).mul(1e9) : keeps};
  };
  const {model, report} = await quantized(source, {data: inputsOf(share, 1)});
  expect(report.layers.filter(({mode}) => mode === 'float')).toEqual([]);
  expect(relativeError(model.predict(inputsOf(0.3, 2)), source.predict(inputsOf(0.3, 2)))).toBeLessThan(0.03);
});
