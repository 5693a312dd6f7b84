// Dense and convolution layers, float or quantized, in TensorFlow's ops.
import type {serialization} from '@tensorflow/tfjs-core';
import {transposedPadding, type Window} from '../../layers/keras_forms.js';
import type {Ref} from '../../model/node.js';
import {NATURAL_SIZE} from '../../model/float_products.js';
import {ACTIVATIONS} from '../activations.js';
import type {LayerUse, Translation} from './layer_use.js';
import {asImage, imageAttribute} from './spatial_layers.js';

/** `className` is that of the float layer. */
export type ProductUse = Pick<LayerUse, 'graph' | 'className' | 'config' | 'x' | 'shape'>;

function paddingOf({padding = 'valid'}: serialization.ConfigDict): string {
  return (padding as string).toUpperCase();
}

function addTransposed({graph, config, x, shape}: ProductUse, kernel: Ref): Ref {
  const [strides, taps] = [config.strides, config.kernelSize].map(each => imageAttribute(each));
  // The result's shape is linear in the input's.
  const factors = [...strides.slice(0, 3), 0];
  const overhangs = [1, 2].map(axis => (config.padding === 'same' ? 0 : Math.max(taps[axis] - strides[axis], 0)));
  const offsets = [0, ...overhangs, config.filters as number];
  const scaled = graph.add('Mul', [graph.add('Shape', [x]), graph.ints(factors)]);
  const attributes = {strides, padding: paddingOf(config), [NATURAL_SIZE]: true};
  const sums = graph.add(
    'Conv2DBackpropInput',
    [graph.add('AddV2', [scaled, graph.ints(offsets)]), kernel, x],
    attributes,
  );
  graph.shapes.set(
    sums,
    shape.map((size, axis) => (size < 0 ? -1 : size * factors[axis] + offsets[axis])),
  );
  return sums;
}

/** Keras's dilated transposed convolution has a stride of 1, and so is a plain one of the reflected kernel. */
function addDilatedTransposed({graph, config, x}: ProductUse, reflected: Ref): Ref {
  return graph.add('Conv2D', [x, reflected], {
    strides: imageAttribute(1),
    dilations: imageAttribute(config.dilationRate),
    padding: 'EXPLICIT',
    explicit_paddings: [0, 0, ...transposedPadding(config as unknown as Window).flat(), 0, 0],
  });
}

/** A dense layer on a sequence or an image is a convolution with a window of 1, and takes its kernel as one. */
export function addProduct(use: ProductUse, kernel: Ref): Ref {
  const {graph, className, config, x, shape} = use;
  if (shape.length === 2) return graph.add('MatMul', [x, kernel]);
  if (className === 'Conv2DTranspose') return addTransposed(use, kernel);
  if (className === 'DilatedConv2DTranspose') return addDilatedTransposed(use, kernel);
  const ignoresRate = className === 'DepthwiseConv2D';
  return asImage(graph, x, shape, image =>
    graph.add(className.endsWith('DepthwiseConv2D') ? 'DepthwiseConv2dNative' : 'Conv2D', [image, kernel], {
      strides: imageAttribute(config.strides, shape.length),
      dilations: imageAttribute(ignoresRate ? 1 : config.dilationRate, shape.length),
      padding: paddingOf(config),
    }),
  );
}

function addWhole(use: LayerUse): Ref {
  const {graph, shape, weights} = use;
  const own = graph.shapeOf(weights[0])!;
  if (own.length === 4 || shape.length === 2) return addProduct(use, weights[0]);
  const windowed = [own.length === 3 ? own[0] : 1, 1, ...own.slice(-2)];
  const stored = graph.weight(weights[0])!;
  return addProduct(use, graph.addWeight({...stored, spec: {...stored.spec, shape: windowed}}));
}

function addSeparable(use: LayerUse): Ref {
  const filtered = addProduct({...use, className: 'DilatedDepthwiseConv2D'}, use.weights[0]);
  return addProduct({...use, className: 'Conv2D', config: {}, x: filtered}, use.weights[1]);
}

function floatLayer(multiply: (use: LayerUse) => Ref): Translation {
  return use => {
    const {graph, write, config, shape, weights} = use;
    const activate = ACTIVATIONS.get(config.activation as string);
    const isPlain = config.dataFormat !== 'channelsFirst' && config.padding !== 'causal' && shape.length <= 4;
    if (!activate || !isPlain || !weights.every(ref => graph.weight(ref))) return undefined;
    const sums = multiply(use);
    return activate(write, config.useBias ? write('BiasAdd', sums, weights[weights.length - 1]) : sums);
  };
}

/** A dense layer at each step, as a tagger ends with. */
function timeDistributed({write, config, x, weights: [kernel, bias]}: LayerUse): Ref | undefined {
  const inner = config.layer as Pick<LayerUse, 'className' | 'config'>;
  const activate = inner.className === 'Dense' && ACTIVATIONS.get(inner.config.activation as string);
  if (!activate) return undefined;
  const sums = write('BatchMatMulV2', x, kernel);
  return activate(write, bias ? write('BiasAdd', sums, bias) : sums);
}

const WHOLE = ['Dense', 'Conv1D', 'Conv2D', 'DepthwiseConv2D', 'DilatedDepthwiseConv2D', 'Conv2DTranspose'];

export const PRODUCT_LAYERS: Record<string, Translation> = {
  ...Object.fromEntries(WHOLE.map(className => [className, floatLayer(addWhole)])),
  SeparableConv2D: floatLayer(addSeparable),
  TimeDistributed: timeDistributed,
};
