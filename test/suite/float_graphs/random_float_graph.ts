import {toArtifacts} from '../../../src/model/artifacts.js';
import {onCpu} from '../../../src/model/on_cpu.js';
import {FloatBuilder, fits, Misfit, rootMeanSquare, SIZE_SETS, type Value} from './builder.js';
import * as elements from './elements.js';
import * as moves from './moves.js';
import * as products from './products.js';

const PRODUCTS = [products.convolution, products.convolution, products.dense, ...Object.values(products)];
const JOINTS = [
  ...Object.values(moves),
  ...Object.values(elements).filter(layer => layer !== elements.fakeQuantized),
  ...[elements.merge, elements.activation, moves.split, moves.transpose],
];

/** Sizes that are open differ between the sets, and may equal a count of channels in the first. */
function inputShapes(b: FloatBuilder) {
  const fixed = (size: number) => SIZE_SETS.map(() => size);
  const batch = b.chance(0.8) ? [1, 2, b.pick(1, 3)] : fixed(b.pick(1, 2));
  const side = (isOpen: boolean) => (isOpen ? b.pick([8, 6, 12], [8, 10, 7], [6, 12, 8]) : fixed(b.pick(8, 8, 6, 7)));
  const length = (isOpen: boolean) =>
    isOpen ? b.pick([32, 48, 16], [24, 12, 40], [64, 32, 80]) : fixed(b.pick(32, 48));
  const [isOpen, channels] = [b.chance(0.5), fixed(b.pick(8, 16, 16, 24, 32))];
  const axes = b.pick(
    [batch, side(isOpen), side(isOpen && b.chance(0.7)), channels],
    [batch, side(isOpen), side(isOpen), channels],
    [batch, side(isOpen), side(isOpen), channels],
    [batch, length(isOpen), fixed(b.pick(32, 48))],
    [batch, fixed(32), length(isOpen)],
    [fixed(48), fixed(64)],
    [batch, fixed(128)],
  );
  return SIZE_SETS.map(set => axes.map(sizes => sizes[set]));
}

/** Values stay near 1, so that one tolerance serves all graphs. */
function checkUsable(y: Value) {
  fits(y.at.every(({shape}) => shape.length >= 1 && shape.length <= 4));
  fits(y.at.every(({values}) => values.length > 0 && rootMeanSquare(values) < 3));
  return y;
}

function grow(b: FloatBuilder, last: Value, layers) {
  for (let tries = 0; tries < 20; tries++) {
    const offered = b.values.length;
    try {
      const y = checkUsable(b.pick(...layers)(b, b.chance(0.9) ? last : b.pick(...b.values)));
      b.values.slice(offered).forEach(checkUsable);
      b.values.push(y);
      return y;
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      b.values.length = offered;
    }
  }
  return last;
}

/** A model, samples of the first set of sizes, and for each set its inputs and the outputs that they give. */
export function randomFloatGraph(seed: number) {
  return onCpu(() => {
    const b = new FloatBuilder(seed);
    const shapes = inputShapes(b);
    if (b.chance(0.15)) b.values.push(b.placeholder(shapes));
    let last = b.placeholder(shapes);
    if (b.chance(0.12)) last = elements.fakeQuantized(b, last);
    b.values.push(last);
    for (let count = b.int(2, 4); count > 0; count--) {
      for (let joints = b.pick(0, 1, 1, 2); joints > 0; joints--) last = grow(b, last, JOINTS);
      last = grow(b, last, PRODUCTS);
    }
    if (b.chance(0.3)) last = grow(b, last, JOINTS);
    const outputs = [last, ...Array.from({length: b.pick(0, 0, 1, 2)}, () => b.pick(...b.values))];
    return {
      seed,
      artifacts: toArtifacts(b.finish(...outputs.map(({ref}) => ref))),
      rounds: b.rounds,
      // Few rows would leave ranges that other rows pass.
      samples: Array.from({length: shapes[0].length === 2 ? 40 : 8}, () =>
        b.placeholders.map(({at}) => b.noise(at[0].shape)),
      ),
      runs: SIZE_SETS.map(set => ({
        inputs: b.placeholders.map(({at}) => at[set]),
        outputs: outputs.map(({at}) => at[set]),
      })),
    };
  });
}
