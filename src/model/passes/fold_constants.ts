import {type Tensor, tidy} from '@tensorflow/tfjs-core';
import {toGraphModel} from '../artifacts.js';
import {FORMULAS} from '../functions.js';
import {Graph} from '../graph.js';
import type {Node} from '../node.js';
import {onCpu} from '../on_cpu.js';
import {plainWeight, type Weight} from '../weights.js';

/** Besides the element-wise ops. Each has one result, which depends on its inputs alone. */
const FOLDABLE = new Set(
  `BiasAdd Cast ConcatV2 ExpandDims FloorDiv FloorMod GatherV2 Max Mean Min Pack Pad Prod Reshape ReverseV2 Shape
  Slice Squeeze StridedSlice Sum Transpose`.split(/\s+/),
);

export function isFoldable({op, controls}: Node): boolean {
  return (FOLDABLE.has(op) || FORMULAS.has(op)) && controls.length === 0;
}

/** A result of this many bytes is folded, however few it is made from. */
const SMALL = 1024;

/** What a node gives for constant inputs. Nothing if it fails, as it then will when the model runs. */
export function evaluate(graph: Graph, {op, inputs, attr}: Pick<Node, 'op' | 'inputs' | 'attr'>): Weight | undefined {
  const alone = new Graph();
  const name = alone.add(
    op,
    inputs.map(ref => alone.addWeight(graph.weight(ref)!)),
    attr,
  );
  return onCpu(() => {
    const model = toGraphModel({graph: alone, description: {modelTopology: {versions: {}}}});
    let weight: Weight | undefined;
    try {
      tidy(() => {
        const result = model.execute({}, name) as Tensor;
        const Values = result.dtype === 'float32' ? Float32Array : result.dtype === 'int32' && Int32Array;
        if (Values) weight = plainWeight(new Values(result.dataSync()), result.shape);
      });
    } catch {
      return undefined;
    } finally {
      model.dispose();
    }
    return weight;
  });
}

/** A node of constants becomes a constant, unless that takes more than `growth` times their bytes. */
export function foldConstants(graph: Graph, growth: number): void {
  for (const node of graph.sorted()) {
    const operands = node.inputs.map(ref => graph.weight(ref));
    const result = isFoldable(node) && operands.every(Boolean) && evaluate(graph, node);
    if (result && result.bytes <= Math.max(SMALL, growth * operands.reduce((sum, each) => sum + each!.bytes, 0)))
      graph.bypass(node, graph.addWeight(result, `${node.name}/folded`));
  }
  graph.prune();
}
