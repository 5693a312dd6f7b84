// Runs in Node, in a page and in a page's worker.
import * as tf from '@tensorflow/tfjs';
import {LEAST_COST} from '../../kernels/simd/call_list.js';
import {Board} from '../../kernels/simd/threads/board.js';
import {Team} from '../../kernels/simd/threads/team.js';
import * as q from '../../src/entries/root.js';
import {randomFloatSteps} from '../suite/float_graphs/float_steps.js';
import {randomScan} from '../suite/float_graphs/scans.js';
import {EDGE_GRAPHS} from '../suite/graphs/edge_graphs.js';
import {INTEGER_LAYERS} from '../suite/graphs/layers.js';
import {randomGraph} from '../suite/graphs/random_graph.js';
import {randomWideGraph, WIDE_LAYERS} from '../suite/graphs/wide_graphs.js';

export {setThreadCount} from '../../src/entries/root.js';

/** All pieces that were offered, and those that the caller played. */
export const pieces = {offered: 0, byCaller: 0};

const {share} = Team.prototype;
Team.prototype.share = function (round) {
  pieces.offered += round.count;
  share.call(this, round);
};
const {play} = Board.prototype;
Board.prototype.play = function (...parameters) {
  pieces.byCaller++;
  return play.apply(this, parameters);
};

/** Has every step cut as finely as it can be, however small. Gives the way back. */
export function splitEverything() {
  const usual = {...LEAST_COST};
  Object.assign(LEAST_COST, {share: 1e-3, piece: 1e-3, recorded: 0});
  return () => void Object.assign(LEAST_COST, usual);
}

/** A model that runs on its inputs, or on their negatives, and gives the words of its results. */
export function open({fused, inputs}) {
  const model = tf.loadGraphModelSync(fused);
  const feeds = [1, -1].map(sign =>
    inputs.map(({shape, values}) =>
      tf.tensor(
        values.map(value => sign * value),
        shape,
      ),
    ),
  );
  return {
    run: (turn = 0) => tf.tidy(() => [model.predict(feeds[turn % 2])].flat().map(result => result.dataSync())),
    dispose() {
      tf.dispose(feeds);
      model.dispose();
    },
  };
}

export const isSame = (actual, expected) =>
  actual.every(
    (values, i) => values.length === expected[i].length && values.every((value, j) => Object.is(value, expected[i][j])),
  );

function graphOf(seed: number) {
  const layers = Object.keys(INTEGER_LAYERS);
  if (seed < EDGE_GRAPHS.length) return EDGE_GRAPHS[seed].make();
  if (seed % 8 === 2) {
    const {fused, runs} = (seed % 24 === 2 ? randomScan : randomFloatSteps)(seed);
    return {fused, inputs: runs[2].inputs};
  }
  const wideLayers = Object.keys(WIDE_LAYERS);
  if (seed % 4 === 1) return randomWideGraph(seed >> 2, wideLayers[(seed >> 2) % (wideLayers.length + 1)], 3);
  return seed % 3 === 0 ? randomGraph(seed, undefined, 2) : randomGraph(seed, layers[seed % layers.length], 3);
}

/**
 * Runs each graph on one thread, and then `turns` times on each count. The inputs change at each turn, so that a piece
 * that nobody played leaves wrong values behind.
 */
export async function stress(firstSeed: number, graphs: number, counts: number[], turns: number) {
  tf.enableProdMode();
  await tf.setBackend('cpu');
  await q.setThreadCount(1);
  const restore = splitEverything();
  const before = {...pieces};
  const models = Array.from({length: graphs}, (_, i) => open(graphOf(firstSeed + i)));
  try {
    const expected = models.map(({run}) => [run(0), run(1)]);
    const wrong = new Set<string>();
    const threads = [];
    for (const count of counts) {
      threads.push(await q.setThreadCount(count));
      models.forEach(({run}, i) => {
        for (let turn = 0; turn < turns; turn++)
          if (!isSame(run(turn), expected[i][turn % 2])) wrong.add(`seed ${firstSeed + i} on ${count}`);
      });
    }
    const byWorkers = pieces.offered - before.offered - (pieces.byCaller - before.byCaller);
    return {threads, wrong: [...wrong], byWorkers};
  } finally {
    restore();
    for (const model of models) model.dispose();
    await q.setThreadCount(1);
  }
}
