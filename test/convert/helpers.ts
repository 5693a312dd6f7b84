import {afterEach, beforeEach} from '@jest/globals';
import {mkdtempSync, readdirSync, readFileSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {root} from '../../src/import/saved_model/schema.js';
import {ROOT} from '../support/site.js';

export const MODELS = join(ROOT, 'test/fixtures/saved_models');

/** Gives paths in a directory that each test gets anew. Its name has a space. */
export function scratch() {
  let directory: string;
  beforeEach(() => void (directory = mkdtempSync(join(tmpdir(), 'quant ops '))));
  afterEach(() => rmSync(directory, {recursive: true}));
  return (...names: string[]) => join(directory, ...names);
}

export function filesIn(directory: string) {
  return Object.fromEntries(readdirSync(directory).map(name => [name, readFileSync(join(directory, name), 'latin1')]));
}

export function node(name: string, op: string, inputs: string[] = [], attributes = {}) {
  return {name, op, inputs, attributes: Object.entries(attributes).map(([key, value]) => ({key, value}))};
}

export const INPUT = node('x', 'Placeholder', [], {dtype: {type: 1}});

export function constant(name: string, dtype: number, shape: number[], values = {}) {
  return node(name, 'Const', [], {
    value: {tensor: {dtype, shape: {dimensions: shape.map(size => ({size}))}, ...values}},
  });
}

export function call(name: string, callee: string, input: string) {
  return node(name, 'PartitionedCall', [input], {f: {func: {name: callee}}});
}

/** A function of `x` that returns its last node. */
export function func(name: string, ...nodes) {
  const signature = {name, inputs: [{name: 'x'}], outputs: [{name: 'y'}]};
  return {signature, nodes, returns: [{key: 'y', value: `${nodes.at(-1).name}:output:0`}]};
}

export function graphBytes(nodes, functions = []) {
  return root.lookupType('Graph').encode({nodes, library: {functions}}).finish();
}
