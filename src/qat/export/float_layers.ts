import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {LAYER_NODE} from '../../graph/layer_node.js';
import {knownClassOf} from '../../layers/known_classes.js';
import type {MorphologyLayer} from '../../layers/morphology.js';
import type {ShuffleLayer} from '../../layers/shuffle.js';
import {innerConfig, weightsOf} from '../layer_copies.js';
import type {Step} from '../layer_graph.js';
import {TRAINING_ONLY} from '../layer_kinds.js';
import type {GraphWriter} from './graph_writer.js';
import type {Activation} from './grid.js';

const ACTIVATIONS = new Map(
  ['Relu', 'Relu6', 'Sigmoid', 'Tanh', 'Elu', 'Selu', 'Softplus', 'Softmax'].map(op => [op.toLowerCase(), op]),
);

function onImageAxes(pair: unknown): number[] {
  return [1, ...(pair as number[]), 1];
}

/** Writes a step that keeps every value and so works on integers as on floats. Nothing for any other. */
export function rearrangementOf({layer, outputs}: Step): ((graph: GraphWriter, x: string) => string) | undefined {
  const className = knownClassOf(layer);
  const config = layer.getConfig();
  const shape = outputs[0].symbol.shape.slice(1) as number[];
  if (TRAINING_ONLY.test(className) || (className === 'Activation' && config.activation === 'linear'))
    return (_, x) => x;
  if (className === 'Permute')
    return (graph, x) => graph.node('Transpose', [x, graph.ints([0, ...(config.dims as number[])])]);
  if (className === 'SpaceToDepth' || className === 'DepthToSpace') {
    const {blockSize, dataFormat} = (layer as ShuffleLayer).attrs;
    return (graph, x) => graph.node(className, [x], {block_size: blockSize, data_format: dataFormat});
  }
  const reshapes = className === 'Reshape' || (className === 'Flatten' && config.dataFormat !== 'channelsFirst');
  return reshapes && sizeOf(shape) > 0
    ? (graph, x) => graph.node('Reshape', [x, graph.ints([-1, ...shape])])
    : undefined;
}

async function writeMorphology(graph: GraphWriter, layer: MorphologyLayer, x: string): Promise<string> {
  const {strides, dilationRate, padding} = layer.window;
  const [kernel] = layer.getWeights();
  const filter = graph.floats(await kernel.data(), kernel.shape);
  const attributes = {strides: onImageAxes(strides), rates: onImageAxes(dilationRate), padding: padding.toUpperCase()};
  if (knownClassOf(layer) === 'Dilation2D') return graph.node('Dilation2D', [x, filter], attributes);
  const reflected = graph.node('ReverseV2', [filter, graph.ints([0, 1])]);
  return graph.node('Neg', [graph.node('Dilation2D', [graph.node('Neg', [x]), reflected], attributes)]);
}

/** The step as TensorFlow's own ops, for the common layers. */
async function writeStandard(graph: GraphWriter, {layer, inputs}: Step, x: string): Promise<string | undefined> {
  const className = knownClassOf(layer);
  const config = layer.getConfig();
  const {shape, rank} = inputs[0].symbol;
  if (config.dataFormat === 'channelsFirst') return undefined;
  const window = (): Record<string, number[] | string> => ({
    strides: onImageAxes(config.strides),
    padding: (config.padding as string).toUpperCase(),
  });
  // On the CPU, a Mean over these axes first makes a slow transpose.
  if (className === 'GlobalAveragePooling2D' && shape.slice(1).every(Boolean)) {
    const whole = {strides: onImageAxes([1, 1]), padding: 'VALID', ksize: onImageAxes(shape.slice(1, 3))};
    return graph.node('Reshape', [graph.node('AvgPool', [x], whole), graph.ints([-1, shape[3]!])]);
  }
  switch (className) {
    case 'Activation':
      return ACTIVATIONS.has(config.activation as string)
        ? graph.node(ACTIVATIONS.get(config.activation as string)!, [x])
        : undefined;
    case 'MaxPooling2D': {
      // A dilation by zeros is a max pool, and several times as fast as the stock kernel on the CPU.
      const filterShape = [...(config.poolSize as number[]), shape[3]!];
      return graph.node('Dilation2D', [x, graph.floats(new Float32Array(sizeOf(filterShape)), filterShape)], window());
    }
    case 'AveragePooling2D':
      return graph.node('AvgPool', [x], {...window(), ksize: onImageAxes(config.poolSize)});
    case 'GlobalAveragePooling1D':
    case 'GlobalAveragePooling2D':
    case 'GlobalMaxPooling1D':
    case 'GlobalMaxPooling2D':
      return graph.node(className.includes('Max') ? 'Max' : 'Mean', [x, graph.ints([1, 2].slice(0, rank - 2))], {
        keep_dims: {b: false},
      });
    case 'ZeroPadding2D':
      return graph.node('Pad', [x, graph.ints([0, 0, ...(config.padding as number[][]).flat(), 0, 0], [4, 2])]);
    case 'Dilation2D':
    case 'Erosion2D':
      return writeMorphology(graph, layer as MorphologyLayer, x);
    default:
      return undefined;
  }
}

/** Writes a step in float, and gives its outputs. A layer with no standard form goes into the graph whole. */
export async function writeFloat(graph: GraphWriter, step: Step, activations: Activation[]): Promise<string[]> {
  const standard = await writeStandard(graph, step, activations[0].floats());
  if (standard) return [standard];
  const {layer} = step;
  const inputs = activations.map(input => input.nodes.given ?? input.floats());
  const weights: string[] = [];
  for (const weight of weightsOf(layer))
    weights.push(graph.floats(await weight.read().data(), weight.shape as number[]));
  const description = {
    className: layer.getClassName(),
    config: innerConfig(layer),
    inputShapes: step.inputs.map(({symbol}) => symbol.shape),
  };
  const node = graph.node(LAYER_NODE, [...inputs, ...weights], {
    layer: encodeURIComponent(JSON.stringify(description)),
  });
  // A layers model casts whatever a layer gives to float.
  const givesFloats = knownClassOf(layer) && step.inputs.every(({symbol}) => symbol.dtype === 'float32');
  return step.outputs.map((_, i) =>
    givesFloats ? `${node}:${i}` : graph.node('Cast', [`${node}:${i}`], {DstT: {type: 'DT_FLOAT'}}),
  );
}
