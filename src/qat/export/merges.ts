import {knownClassOf} from '../../layers/known_classes.js';
import type {Step} from '../layer_graph.js';
import type {GraphWriter} from './graph_writer.js';
import {type Activation, type Grid, qint32, type Quantized, quantizedNode, requantize, spanOf} from './grid.js';

/** TensorFlow's Add rounds each operand to the output's step, so it adds on about this many to the output's span. */
const FINE_STEPS = 2 ** 16;

function add(graph: GraphWriter, [first, ...others]: Activation[], output: Grid): string {
  const {scale} = first.grid!;
  const fine = qint32([
    graph.floats([scale * 2 ** Math.floor(Math.log2(spanOf(output) / FINE_STEPS / scale))], []),
    graph.ints([0], []),
  ]);
  let total = first.levels();
  let quantization: Quantized = first.grid!;
  for (const operand of others) {
    total = quantizedNode(graph, 'UniformQuantizedAdd', [total, operand.levels()], {
      lhs_: quantization,
      rhs_: operand.grid!,
      output_: fine,
    });
    quantization = fine;
  }
  return requantize(graph, total, fine, output);
}

/** Writes an Add or a Concatenate of quantized inputs as integer ops. Nothing for any other step. */
export function writeMerge(
  graph: GraphWriter,
  step: Step,
  inputs: Activation[],
): ((output: Grid) => string) | undefined {
  const {rank} = step.outputs[0].symbol;
  // A merge layer lines up inputs of different ranks by rules of its own.
  if (!inputs.every(({grid}) => grid) || step.inputs.some(({symbol}) => symbol.rank !== rank)) return undefined;
  const className = knownClassOf(step.layer);
  if (className === 'Add') return output => add(graph, inputs, output);
  if (className !== 'Concatenate') return undefined;
  return output => {
    const parts = inputs.map(input => requantize(graph, input.levels(), input.grid!, output));
    return graph.node('ConcatV2', [...parts, graph.ints([step.layer.getConfig().axis as number], [])], {
      N: parts.length,
    });
  };
}
