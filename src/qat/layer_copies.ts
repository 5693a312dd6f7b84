import {engine, type serialization, tidy, type Variable} from '@tensorflow/tfjs-core';
import type {LayerVariable, SymbolicTensor} from '@tensorflow/tfjs-layers';
import {fail} from '../../kernels/shared/checks.js';
import type {Layer} from '../layers/base.js';
import {makeFreezable} from '../layers/batch_normalization.js';
import {innerConfig, weightsOf} from '../layers/copying.js';
import {isFrozen} from '../layers/freezing.js';
import {describeClass, knownClassOf, withInnerLayers} from '../layers/known_classes.js';
import {Probe} from './faithful_copy.js';
import type {Step} from '../layers/layer_graph.js';
import {classify} from '../layers/layer_kinds.js';

type Config = serialization.ConfigDict;

function allVariables(): Variable[] {
  return Object.values(engine().registeredVariables);
}

/** Stock layers that quantization knows are rebuilt whole by their configs. Probing them would only cost time. */
function needsProbe(step: Step): boolean {
  return (
    /^(float|weights|arithmetic|function)$/.test(classify(step).kind) &&
    !/^(Activation|BatchNormalization|Conv\dD)$/.test(knownClassOf(step.layer))
  );
}

/** Makes the layers of a new model: each under a name of its own, and once however often it is used. */
export class LayerCopies {
  private readonly names = new Set<string>();
  private readonly copies = new Map<Layer, Map<string, Layer>>();
  /** A copy may make variables that it does not list, so they are found by what existed before. */
  private readonly foreign = new Set(allVariables());

  /** No copy may depend on `sourceWeights`. `op` starts error messages. */
  constructor(
    private readonly op: string,
    private readonly sourceWeights: LayerVariable[],
  ) {}

  uniqueName(wanted: string): string {
    let name = wanted;
    for (let i = 2; this.names.has(name); i++) name = `${wanted}_${i}`;
    this.names.add(name);
    return name;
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
      const frozen = isFrozen(source) || parents.some(({trainable}) => !trainable);
      const copy = create({name: this.uniqueName(source.name + part), trainable: !frozen});
      copy.setFastWeightInitDuringBuild(true);
      this.copies.set(source, parts.set(part, copy));
    }
    const copy = parts.get(part)!;
    const outputs = [copy.apply(inputs.length === 1 ? inputs[0] : inputs)].flat() as SymbolicTensor[];
    if (isNew) this.takeWeights(copy, weights);
    return outputs;
  }

  /** Applies a plain copy of the step's layer, or refuses if that would not be faithful. */
  applyClone(step: Step, inputs: SymbolicTensor[], configOf = innerConfig): SymbolicTensor[] {
    const {layer} = step;
    const layerClass = layer.constructor as serialization.SerializableConstructor<Layer>;
    let outputs: SymbolicTensor[] = [];
    let fault: string | undefined;
    tidy(() => {
      const probe = !this.copies.has(layer) && needsProbe(step) ? this.probeOf(step) : undefined;
      const variables = probe ? allVariables().length : 0;
      try {
        outputs = this.applyCopy(step, inputs, common =>
          layerClass.fromConfig(layerClass, {...configOf(layer), ...common}),
        );
        const copy = outputs[0].sourceLayer;
        const isCustom = withInnerLayers(layer).some(each => !knownClassOf(each));
        fault = probe?.faultOf(copy, isCustom ? this.sourceWeights : [], () => allVariables().length - variables);
        withInnerLayers(copy).forEach(makeFreezable);
      } catch (error) {
        fault = `${(error as Error).message}. Its getConfig() must return all that its constructor needs`;
      }
    });
    if (fault) fail(this.op, `layer '${layer.name}' (${describeClass(layer)}) cannot be copied: ${fault}`);
    return outputs;
  }

  disposeAll(): void {
    for (const variable of allVariables()) if (!this.foreign.has(variable)) variable.dispose();
  }

  /** A layer may build what it holds when it first runs, and that is the source's to keep. */
  private probeOf(step: Step): Probe {
    const before = new Set(allVariables());
    const probe = new Probe(step);
    for (const variable of allVariables()) if (!before.has(variable)) this.foreign.add(variable);
    return probe;
  }

  /** Tensors are immutable, so the copy shares their data until one of the two models trains. */
  private takeWeights(copy: Layer, weights: LayerVariable[]): void {
    const targets = weightsOf(copy);
    if (targets.length !== weights.length || targets.some(({shape}, i) => `${shape}` !== `${weights[i].shape}`))
      throw new Error('a copy has other weights than it has');
    if (targets.some(target => weights.includes(target)))
      throw new Error('a copy shares its weights, since its config holds a layer and not the config of one');
    targets.forEach((target, i) => {
      // Not write(), which would apply the layer's constraints.
      (target.read() as Variable).assign(weights[i].read());
      if (!weights[i].trainable) target.trainable = false;
    });
  }
}
