import {serialization, type Tensor} from '@tensorflow/tfjs-core';
import {layers, type Shape} from '@tensorflow/tfjs-layers';

export type Layer = layers.Layer;

/** The arguments that every tf.layers layer takes: name, inputShape, trainable and so on. */
export type LayerArgs = NonNullable<ConstructorParameters<typeof layers.Layer>[0]>;

export function onlyTensor(inputs: Tensor | Tensor[]): Tensor {
  return Array.isArray(inputs) ? inputs[0] : inputs;
}

export function onlyShape(shapes: Shape | Shape[]): Shape {
  return (Array.isArray(shapes[0]) ? shapes[0] : shapes) as Shape;
}

/** Lets `tf.loadLayersModel` find layer classes. Their class names are part of the saved format. */
export function registerLayers(
  ...classes: (serialization.SerializableConstructor<Layer> | {className: string})[]
): void {
  for (const layerClass of classes)
    serialization.registerClass(layerClass as serialization.SerializableConstructor<Layer>);
}
