import type {GraphNode} from '@tensorflow/tfjs-converter';
import {clone, scalar, serialization, type Tensor, tidy} from '@tensorflow/tfjs-core';
import type {layers, Shape} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {bytesAttr, oncePerNode} from './attributes.js';

/** Holds a float tf.layers layer that TensorFlow's ops do not spell out. Its inputs end with the layer's weights. */
export const LAYER_NODE = 'QuantOpsLayer';

/** The same with one more input, the mask that the layer is called with. */
export const MASKED_LAYER_NODE = 'QuantOpsMaskedLayer';

/** Gives a layer's own mask. It has one more input for each of the layer's: its mask. A scalar stands for none. */
export const MASK_NODE = 'QuantOpsMask';

interface Description {
  className: string;
  config: serialization.ConfigDict;
  inputShapes: Shape[];
}

/** Lends the layer the weights among a node's inputs, and tells the others apart. */
type Bind = (inputs: Tensor[]) => {layer: layers.Layer; operands: Tensor[]; masks: Tensor[]};

function oneOrAll<T>(values: T[]): T | T[] {
  return values.length === 1 ? values[0] : values;
}

function prepare(node: GraphNode): Bind {
  const text = bytesAttr(node, 'layer').reduce((all, byte) => all + String.fromCharCode(byte), '');
  const {className, config, inputShapes} = JSON.parse(decodeURIComponent(text)) as Description;
  const {classNameMap} = serialization.SerializationMap.getMap();
  if (!Object.hasOwn(classNameMap, className)) {
    fail(
      LAYER_NODE,
      `the model holds a float ${className} layer. Import 'tfjs-quant-ops/layers', and register the class if it is your own`,
    );
  }
  const [layerClass, fromConfig] = classNameMap[className];
  const layer = fromConfig(layerClass, config) as layers.Layer;
  layer.setFastWeightInitDuringBuild(true);
  layer.build(oneOrAll(inputShapes));
  layer.built = true;

  // The graph model owns the weights and disposes them, so the layer keeps no variables of its own.
  const weights = [...layer.weights].sort((a, b) => a.id - b.id);
  for (const weight of weights) weight.dispose();
  return inputs => {
    weights.forEach((weight, i) => (weight.read = () => inputs[inputShapes.length + i]));
    const masks = inputs.slice(inputShapes.length + weights.length).map(mask => (mask.rank > 0 ? mask : null!));
    return {layer, operands: inputs.slice(0, inputShapes.length), masks};
  };
}

const binderOf = oncePerNode(prepare);

export function layerNode(node: GraphNode): Tensor[] {
  return tidy(() => {
    const {layer, operands, masks} = binderOf(node)(node.inputs);
    return [layer.apply(oneOrAll(operands), masks.length > 0 ? {mask: masks[0]} : {})].flat() as Tensor[];
  });
}

export function maskNode(node: GraphNode): Tensor {
  return tidy(() => {
    const {layer, operands, masks} = binderOf(node)(node.inputs);
    const [mask] = [layer.computeMask(operands, masks)].flat();
    return mask ? clone(mask) : scalar(0);
  });
}
