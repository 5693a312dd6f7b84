import type {serialization, Variable} from '@tensorflow/tfjs-core';
import type {LayerVariable, SymbolicTensor} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import type {Layer} from '../layers/base.js';
import {mendedConfig} from '../layers/quantized_kernels.js';
import type {Step} from './layer_graph.js';

type Config = serialization.ConfigDict;

/** In the order of their making. `layer.weights` changes its order as weights are frozen. */
export function weightsOf(layer: Layer): LayerVariable[] {
  return [...layer.weights].sort((a, b) => a.id - b.id);
}

/** The config of a layer that takes its input from another. */
export function innerConfig(layer: Layer): Config {
  const config = {...mendedConfig(layer)};
  delete config.batchInputShape;
  return config;
}

/** Makes the layers of a new model: each under a name of its own, and once however often it is used. */
export class LayerCopies {
  private readonly names = new Set<string>();
  private readonly copies = new Map<Layer, Map<string, Layer>>();
  private readonly made: Layer[] = [];

  uniqueName(wanted: string): string {
    let name = wanted;
    for (let i = 2; this.names.has(name); i++) name = `${wanted}_${i}`;
    this.names.add(name);
    return name;
  }

  /** Applies a layer that has no counterpart in the source. */
  applyNew(layer: Layer, input: SymbolicTensor): SymbolicTensor {
    this.made.push(layer);
    return layer.apply(input) as SymbolicTensor;
  }

  /** Applies a layer that takes over `weights` of the step's layer. `part` tells apart the copies of one that is split. */
  applyCopy(
    step: Step,
    inputs: SymbolicTensor[],
    create: (common: Config) => Layer,
    weights = weightsOf(step.layer),
    part = '',
  ): SymbolicTensor[] {
    const {layer: source, parents} = step;
    const parts = this.copies.get(source) ?? new Map<string, Layer>();
    const isNew = !parts.has(part);
    if (isNew) {
      const frozen =
        [source, ...parents].some(({trainable}) => !trainable) ||
        (weights.length > 0 && weights.every(({trainable}) => !trainable) && source.getClassName() !== 'FakeQuant');
      const copy = create({name: this.uniqueName(source.name + part), trainable: !frozen});
      copy.setFastWeightInitDuringBuild(true);
      this.copies.set(source, parts.set(part, copy));
      this.made.push(copy);
    }
    const copy = parts.get(part)!;
    const outputs = [copy.apply(inputs.length === 1 ? inputs[0] : inputs)].flat() as SymbolicTensor[];
    if (isNew) takeWeights(copy, weights);
    return outputs;
  }

  /** Applies a plain copy of the step's layer. */
  applyClone(step: Step, inputs: SymbolicTensor[]): SymbolicTensor[] {
    const layerClass = step.layer.constructor as serialization.SerializableConstructor<Layer>;
    return this.applyCopy(step, inputs, common =>
      layerClass.fromConfig(layerClass, {...innerConfig(step.layer), ...common}),
    );
  }

  disposeAll(): void {
    for (const layer of this.made) for (const weight of layer.weights) weight.dispose();
  }
}

/** Tensors are immutable, so the copy shares their data until one of the two models trains. */
function takeWeights(copy: Layer, weights: LayerVariable[]): void {
  const targets = weightsOf(copy);
  if (targets.length !== weights.length || targets.some(({shape}, i) => `${shape}` !== `${weights[i].shape}`)) {
    fail('quantizeModel', `layer '${copy.name}' cannot be copied: its getConfig() does not rebuild the same weights`);
  }
  targets.forEach((target, i) => {
    // Not write(), which would apply the layer's constraints.
    (target.read() as Variable).assign(weights[i].read());
    if (!weights[i].trainable) target.trainable = false;
  });
}
