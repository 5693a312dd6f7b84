import {expect, test} from '@jest/globals';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import '../../src/entries/root.js';
import {INTEGER_LAYERS} from '../suite/graphs/layers.js';
import {outputsOf, randomGraph} from '../suite/graphs/random_graph.js';

tf.enableProdMode();

const opsOf = ({modelTopology}) =>
  modelTopology.node.map(({op}) => op).filter(op => !/^(Const|Placeholder|Identity)$/.test(op));

async function checkSameBits({unfused, fused, inputs}) {
  const tensors = tf.memory().numTensors;
  const expected = await outputsOf(unfused, inputs);
  for (const simd of [false, true]) {
    tf.env().set('QUANT_OPS_SIMD', simd);
    const actual = await outputsOf(fused, inputs);
    expect(actual.map(({shape}) => shape)).toEqual(expected.map(({shape}) => shape));
    const wrong = actual.map(
      ({values}, i) => values.filter((value, j) => !Object.is(value, expected[i].values[j])).length,
    );
    expect({simd, wrong}).toEqual({simd, wrong: expected.map(() => 0)});
  }
  expect(tf.memory().numTensors).toBe(tensors);
}

function forSeeds(numRuns: number, check: (seed: number) => Promise<void>) {
  const runs = numRuns * Number(process.env.MORE_RUNS ?? 1);
  return fc.assert(fc.asyncProperty(fc.noBias(fc.nat()), check), {seed: 1, numRuns: runs, endOnFailure: true});
}

test.each(Object.keys(INTEGER_LAYERS))('%s leaves only programs, which give the bits of the nodes', layer =>
  forSeeds(40, async seed => {
    const graph = randomGraph(seed, layer);
    // A dense hybrid product is followed by a reshape of floats.
    expect(
      opsOf(graph.fused).filter(op => op !== 'QuantOpsProgram' && (layer !== 'hybrid' || op !== 'Reshape')),
    ).toEqual([]);
    await checkSameBits(graph);
  }),
);

test('arithmetic on a value and a rounded function of it is one table', () =>
  forSeeds(40, async seed => {
    const {node} = randomGraph(seed, 'gate').fused.modelTopology;
    const {steps} = node.find(({op}) => op === 'QuantOpsProgram').attr.program.json;
    expect(steps.map(({op}) => op).join(' ')).toMatch(/^quantize (table )?dequantize$/);
  }));

test('a random graph gives the same bits fused and unfused, on the loops and on SIMD', () =>
  forSeeds(200, seed => checkSameBits(randomGraph(seed))));
