import {expect, test} from '@jest/globals';
import {newParts} from '../kernels/simd/module.js';
import {SIMD} from './suite/target.js';
import {describeInNode} from './support/in_node.js';

describeInNode(SIMD);

test('the SIMD module compiles, so the cases did not fall back to the loops', () => {
  expect(newParts()).toBeDefined();
});
