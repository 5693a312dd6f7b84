import {levelOf} from '../../../kernels/program/levels.js';
import type {Graph} from '../graph.js';
import {type Clamp, clampOf} from '../operands.js';
import {asGrid, quantizationOf, quantize} from '../quantization.js';

/** A ReLU or another clamp before a quantize node becomes a narrower range of that node. */
export function foldClamps(graph: Graph): void {
  graph.rewrite(node => {
    let grid = node.is('UniformQuantize') && asGrid(quantizationOf(graph, node));
    if (!grid) return undefined;
    let [x] = node.inputs;
    const clampBefore = (): Clamp | undefined => graph.producer(x) && clampOf(graph, graph.producer(x)!);
    for (let clamp = clampBefore(); clamp; clamp = clampBefore()) {
      grid = {...grid, min: levelOf(clamp.min, grid), max: levelOf(clamp.max, grid)};
      x = clamp.x;
    }
    return x === node.inputs[0] ? undefined : quantize(graph, x, grid);
  });
}
