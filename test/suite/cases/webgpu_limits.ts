import * as tf from '@tensorflow/tfjs';
import * as q from '../../../src/entries/root.js';
import {assert, assertEqual, assertThrows} from '../assert.js';
import type {Case} from '../case.js';
import {assertOutputs} from '../compare.js';
import {INT32, INT8} from '../example.js';
import {fixturesOf} from '../fixtures.js';
import {countGpuCalls} from '../gpu_calls.js';
import {runNode} from '../one_node_model.js';
import {tensorOf} from '../tensors.js';

/** Runs `work` on a device or browser that claims less than it has. */
function pretending<T>(owner: object, property: string, value: unknown, work: () => T) {
  Object.defineProperty(owner, property, {value, configurable: true});
  try {
    return work();
  } finally {
    delete owner[property];
  }
}

function withLimits<T>(limits: object, work: () => T) {
  const {device} = tf.backend();
  const {maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupsPerDimension} = device.limits;
  return pretending(
    device,
    'limits',
    {maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupsPerDimension, ...limits},
    work,
  );
}

const LARGE = fixturesOf(/Dot|Convolution|FakeQuantWithMinMaxVars$/).filter(({name}) => name.startsWith('large'));

function onLargeFixtures(name: string, within: <T>(work: () => T) => T): Case {
  return {
    name,
    async run(t) {
      assert(LARGE.length >= 5, 'the large fixtures are missing');
      for (const fixture of LARGE)
        await assertOutputs(
          t,
          within(() => runNode(fixture, t.own(fixture.inputs.map(tensorOf)))),
          fixture.outputs,
        );
    },
  };
}

const cases: Case[] = [
  onLargeFixtures('a dispatch past the limit is split', work =>
    withLimits({maxComputeWorkgroupsPerDimension: 16}, work),
  ),
  onLargeFixtures('products need no dot4I8Packed', work =>
    pretending(navigator.gpu, 'wgslLanguageFeatures', new Set(), work),
  ),
  {
    name: 'a dot with a new number of rows compiles only their packing',
    run(t) {
      const weights = t.own(tf.ones([37, 11], 'int32'));
      const compilesFor = (rows: number) => {
        const x = t.own(tf.ones([rows, 37], 'int32'));
        return countGpuCalls(() => t.own(q.uniformQuantizedDot(x, weights, INT8, INT8, INT32))).compiles;
      };
      compilesFor(13);
      assertEqual(compilesFor(71), 1, 'compiled shaders');
    },
  },
  {
    name: 'a tensor past the buffer limit is refused',
    run(t) {
      const [column, row] = t.own([tf.zeros([100, 1], 'int32'), tf.zeros([100], 'int32')]);
      const add = () =>
        withLimits({maxStorageBufferBindingSize: 4096}, () => q.uniformQuantizedAdd(column, row, INT32, INT32, INT32));
      assertThrows(
        add,
        'uniformQuantizedAdd',
        'too large for this WebGPU device: it needs 40000 bytes, and the limit is 4096',
      );
    },
  },
];

export const webGpuLimitCases = cases.map((each): Case => ({...each, appliesTo: ({backend}) => backend === 'webgpu'}));
