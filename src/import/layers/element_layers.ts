// The layers that work element by element.
import type {Graph} from '../../model/graph.js';
import {FLOAT, type Ref} from '../../model/node.js';
import {ACTIVATIONS, addPrelu} from '../activations.js';
import type {LayerUse, Translation} from './layer_use.js';

/** A merge layer lines up inputs of different ranks by rules of its own. */
function merge(op: string): Translation {
  return ({write, inputs, shapes, shape}) =>
    shapes.every(({length}) => length === shape.length) ? inputs.reduce((all, x) => write(op, all, x)) : undefined;
}

function batchNormalization({graph, write, config, x, shape, weights}: LayerUse): Ref {
  const lists = weights.map(weight => graph.list(weight)!);
  const gamma = config.scale ? lists.shift() : undefined;
  const beta = config.center ? lists.shift() : undefined;
  const [mean, variance] = lists;
  const gains = variance.map((each, i) => (gamma?.[i] ?? 1) / Math.sqrt(each + (config.epsilon as number)));
  const biases = gains.map((gain, i) => (beta?.[i] ?? 0) - mean[i] * gain);
  const sizes = shape.slice(config.axis as number).map((_, axis) => (axis === 0 ? gains.length : 1));
  return write('AddV2', write('Mul', x, graph.floats(gains, sizes)), graph.floats(biases, sizes));
}

/** Whether each step of a sequence has a value other than a Masking layer's. */
export function addMaskOf(graph: Graph, x: Ref, config: LayerUse['config'], keepsAxis: boolean): Ref {
  const differs = graph.add('NotEqual', [x, graph.scalar(config.maskValue as number)]);
  return graph.add('Any', [differs, graph.ints([-1])], {keep_dims: keepsAxis});
}

export const ELEMENT_LAYERS: Record<string, Translation> = {
  Activation: ({write, config, x}) => ACTIVATIONS.get(config.activation as string)?.(write, x),
  ReLU: ({write, config: {maxValue}, x}) =>
    typeof maxValue === 'number' ? write('ClipByValue', x, 0, maxValue) : write('Relu', x),
  LeakyReLU: ({graph, config, x}) => graph.add('LeakyRelu', [x], {alpha: {f: config.alpha as number}}),
  ELU: ({write, x}) => write('Elu', x),
  ThresholdedReLU: ({write, config, x}) =>
    write('Mul', x, write('Relu', write('Sign', write('Sub', x, config.theta as number)))),
  PReLU: ({graph, x, shape, weights: [alpha]}) => addPrelu(graph, x, alpha, shape),
  Rescaling: ({write, config, x}) => write('AddV2', write('Mul', x, config.scale as number), config.offset as number),
  Masking: ({graph, write, config, x}) =>
    write('Mul', x, graph.add('Cast', [addMaskOf(graph, x, config, true)], {DstT: FLOAT})),
  BatchNormalization: batchNormalization,
  Add: merge('AddV2'),
  Multiply: merge('Mul'),
  Maximum: merge('Maximum'),
  Minimum: merge('Minimum'),
  Average(use) {
    const sum = merge('AddV2')(use);
    return sum && use.write('Mul', sum, 1 / use.inputs.length);
  },
};
