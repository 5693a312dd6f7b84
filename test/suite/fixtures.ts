import add from '../fixtures/ops/add.json';
import convolution from '../fixtures/ops/convolution.json';
import dot from '../fixtures/ops/dot.json';
import fakeQuant from '../fixtures/ops/fake_quant.json';
import morphology from '../fixtures/ops/morphology.json';
import ranged from '../fixtures/ops/ranged.json';
import shuffle from '../fixtures/ops/shuffle.json';
import uniform from '../fixtures/ops/uniform.json';
import type {StoredTensor} from './tensors.js';

export interface AttrValue {
  i?: string;
  f?: number;
  b?: boolean;
  s?: string;
  list?: {i?: string[]};
}

/** A TensorFlow node with its answer. An `op` in lower case is a function that has no node. */
export interface Fixture {
  name: string;
  op: string;
  attr: Record<string, AttrValue>;
  inputs: StoredTensor[];
  outputs: StoredTensor[];
}

export const FIXTURES = [fakeQuant, uniform, add, dot, convolution, shuffle, morphology, ranged].flat() as Fixture[];

export function fixturesOf(op: RegExp) {
  const found = FIXTURES.filter(fixture => op.test(fixture.op));
  if (found.length === 0) throw new Error(`no fixture matches ${op}`);
  return found;
}

/** The last large fixture of each graph op. */
export const LARGE_NODES = [
  ...new Map(
    fixturesOf(/^[A-Z]/)
      .filter(({name}) => name.startsWith('large'))
      .map(fixture => [fixture.op, fixture]),
  ).values(),
];

/** A fixture's attributes as plain values. */
export function attrsOf({attr}: Fixture) {
  const plain = ({i, f, b, s, list}: AttrValue) =>
    list?.i?.map(Number) ?? (s === undefined ? (i === undefined ? (f ?? b) : Number(i)) : atob(s));
  return Object.fromEntries(Object.entries(attr).map(([name, value]) => [name, plain(value)]));
}
