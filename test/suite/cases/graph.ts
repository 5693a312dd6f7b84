import * as tf from '@tensorflow/tfjs';
import {encodeBase64} from '../../../kernels/shared/base64.js';
import {GRAPH_OPS} from '../../../src/entries/root.js';
import coreModel from '../../fixtures/core_model/expected.json';
import {assertEqual} from '../assert.js';
import type {Case} from '../case.js';
import {assertOutputs} from '../compare.js';
import {type Fixture, fixturesOf} from '../fixtures.js';
import {runNode} from '../one_node_model.js';
import {tensorOf} from '../tensors.js';

const NODES = fixturesOf(/^[A-Z]/);
const ONE_OF_EACH = new Map(NODES.toReversed().map(fixture => [fixture.op, fixture]));

function nodeCase(name: string, fixture: Fixture, controls = 0): Case {
  return {
    name,
    run(t) {
      const inputs = t.own([...fixture.inputs.map(tensorOf), ...Array.from({length: controls}, () => tf.scalar(9))]);
      return assertOutputs(t, runNode(fixture, inputs, fixture.outputs.length, controls), fixture.outputs);
    },
  };
}

export const graphCases: Case[] = [
  ...NODES.map(fixture => nodeCase(`${fixture.op} ${fixture.name}`, fixture)),
  ...[...ONE_OF_EACH].map(([op, fixture]) => {
    const attr = {...fixture.attr, attr_map: {s: encodeBase64(tf.util.encodeString('0:0'))}};
    return nodeCase(`${op} ignores a control input and an unknown attribute`, {...fixture, attr}, 1);
  }),
  {
    name: 'every registered op of TensorFlow has fixtures',
    run: () =>
      assertEqual([...ONE_OF_EACH.keys()].sort(), GRAPH_OPS.filter(op => !op.startsWith('QuantOps')).sort(), 'ops'),
  },
  {
    name: 'a model with all six core ops',
    async run(t) {
      const model = await tf.loadGraphModel(`${t.fixtures}core_model/model.json`);
      try {
        const x = t.own(tensorOf(coreModel.x));
        await assertOutputs(t, model.predict(x), [coreModel.y]);
      } finally {
        model.dispose();
      }
    },
  },
];
