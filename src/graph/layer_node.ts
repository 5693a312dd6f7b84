import type {GraphNode} from '@tensorflow/tfjs-converter';
import {serialization, type Tensor, tidy} from '@tensorflow/tfjs-core';
import type {layers, Shape} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import {bytesAttr, oncePerNode} from './attributes.js';

/** Holds a float tf.layers layer that TensorFlow's ops do not spell out. Its inputs end with the layer's weights. */
export const LAYER_NODE = 'QuantOpsLayer';

interface Description {
  className: string;
  config: serialization.ConfigDict;
  inputShapes: Shape[];
}

type Run = (inputs: Tensor[]) => Tensor[];

function oneOrAll<T>(values: T[]): T | T[] {
  return values.length === 1 ? values[0] : values;
}

function prepare(node: GraphNode): Run {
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
    return [layer.apply(oneOrAll(inputs.slice(0, inputShapes.length)))].flat() as Tensor[];
  };
}

const runnerOf = oncePerNode(prepare);

export function layerNode(node: GraphNode): Tensor[] {
  return tidy(() => runnerOf(node)(node.inputs));
}
