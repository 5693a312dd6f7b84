// Writes a placement into a copy of the float graph.
import {levelOf} from '../../../kernels/program/levels.js';
import type {Grid} from '../../../kernels/program/steps.js';
import type {Graph} from '../../model/graph.js';
import {
  addHybridProduct,
  addIntegerProduct,
  addWideLevels,
  addWideProduct,
  hybridShapeOf,
} from '../../model/integer_products.js';
import type {Ref} from '../../model/node.js';
import {addClamp} from '../../model/operands.js';
import {dequantize, fakeQuantize, isWideGrid, quantize} from '../../model/quantization.js';
import {passingInputs} from '../calibration/equalize.js';
import type {Joint, Cluster, ProductCluster} from '../analysis/clusters.js';
import type {Placement, Placer} from '../analysis/placement.js';
import type {Roundings} from './roundings.js';

/** A value as integer clusters have it: with its gains, and on a grid unless arithmetic goes on with it. */
interface Scaled {
  ref: Ref;
  grid?: Grid;
}

export class Builder {
  readonly graph: Graph;
  /** The error of each integer product's weights. */
  readonly weightErrors = new Map<Cluster, number>();
  /** The bits of each integer product's input. */
  readonly inputBits = new Map<Cluster, number>();
  private readonly scaled = new Map<Ref, Scaled>();
  private readonly kernels = new Map<object, Record<string, Ref>>();

  constructor(
    private readonly placer: Placer,
    private readonly placement: Placement,
    private readonly roundings: Roundings,
    private readonly isWide: boolean,
  ) {
    this.graph = placer.graph.clone();
    for (const cluster of placement.modes.keys()) this.write(cluster);
    this.graph.prune();
  }

  /** The node keeps its name and its meaning, for whatever reads it in float. */
  private write(cluster: Cluster): void {
    const {graph} = this;
    const {name} = cluster.end;
    const isHybrid = this.placement.modes.get(cluster) === 'hybrid';
    let result!: Scaled;
    graph.replace(graph.nodes.get(name)!, () => {
      result = cluster.kind === 'product' ? this.product(cluster, isHybrid) : this.joint(cluster);
      return isHybrid ? result.ref : this.times(result.ref, name, -1);
    });
    if (!isHybrid) this.keep(name, {...result, ref: this.roundings.gainsOf(name) ? result.ref : name});
  }

  private keep(name: Ref, scaled: Scaled): Scaled {
    const shapes = this.graph.readersOf(name).filter(reader => reader.is('Shape'));
    this.graph.redirect(shapes, name, scaled.ref);
    this.scaled.set(name, scaled);
    return scaled;
  }

  /** Applies the gains of the value `name`, or with a power of -1 takes them off. */
  private times(x: Ref, name: Ref, power: number): Ref {
    const gains = this.roundings.gainsOf(name);
    return gains ? this.graph.add('Mul', [x, this.graph.floats(gains.map(gain => gain ** power))]) : x;
  }

  private onGrid(x: Ref, name: Ref): Scaled {
    if (this.roundings.staysFloat(name)) return {ref: x};
    const {grid} = this.roundings.rangeOf(name);
    return {ref: fakeQuantize(this.graph, x, grid), grid};
  }

  private read(name: Ref): Scaled {
    return this.scaled.get(name) ?? this.keep(name, this.onGrid(this.times(name, name, 1), name));
  }

  private product(cluster: ProductCluster, isHybrid: boolean): Scaled {
    const {graph, roundings} = this;
    const {clamp, end, inputs} = cluster;
    const {levels, scales, biases, error} = roundings.kernelOf(cluster);
    const gains = isHybrid ? undefined : roundings.gainsOf(end.name);
    const chain = {...cluster.chain, biases: biases.map((bias, feature) => bias * (gains?.[feature] ?? 1))};
    const readsLevels = !isHybrid || this.placement.modes.get(this.placer.all.get(inputs[0])!) === 'integer';
    const x: Scaled = readsLevels ? this.read(inputs[0]) : {ref: inputs[0]};
    const isInputWide = x.grid ? isWideGrid(x.grid) : roundings.isWide(inputs[0]);
    this.weightErrors.set(cluster, error);
    this.inputBits.set(cluster, isInputWide ? 16 : 8);
    const clamped = (y: Ref): Ref => addClamp(graph, {...clamp, x: y});

    // Between bytes too, a wide step is as fast as TensorFlow's ops, and smaller to save.
    if (this.isWide && (readsLevels || isInputWide || levels instanceof Int16Array)) {
      const stored = this.stored(levels, 'wide', () => addWideLevels(graph, chain.product, levels));
      const sums = addWideProduct(graph, chain, {levels: stored, scales, zeroPoints: [0]}, x.ref);
      if (isHybrid) return {ref: clamped(sums)};
      if (!gains || clamp.max === Infinity) return this.onGrid(clamped(sums), end.name);
      const raised = addClamp(graph, {x: sums, min: clamp.min, max: Infinity});
      return this.onGrid(graph.add('Minimum', [raised, graph.floats(gains.map(gain => gain * clamp.max))]), end.name);
    }
    const shape = isHybrid ? hybridShapeOf(chain.product) : chain.product.shape;
    const stored = this.stored(levels, `${shape}`, () => graph.int8s(levels as Int8Array, shape));
    const kernel = {levels: stored, scales, zeroPoints: [0]};
    if (isHybrid) return {ref: addHybridProduct(graph, chain, kernel, x.ref, clamped)};
    const {grid} = roundings.rangeOf(end.name);
    const output = {...grid, min: levelOf(clamp.min, grid), max: levelOf(clamp.max, grid)};
    const given = graph.producer(x.ref, 'UniformDequantize')?.inputs[0] ?? quantize(graph, x.ref, x.grid!);
    return {ref: dequantize(graph, addIntegerProduct(graph, chain, kernel, given, x.grid!, output), grid), grid};
  }

  /** A kernel that several products share is added once in each form. */
  private stored(levels: object, form: string, add: () => Ref): Ref {
    const forms = this.kernels.get(levels) ?? {};
    this.kernels.set(levels, forms);
    return (forms[form] ??= add());
  }

  private joint(cluster: Joint): Scaled {
    const {op, inputs, attr, name} = cluster.end;
    const passing = passingInputs(this.placer, cluster);
    const operands = inputs.map(ref => {
      if (!cluster.inputs.includes(ref)) return ref;
      return passing?.includes(ref) ? this.read(ref).ref : this.times(this.read(ref).ref, ref, -1);
    });
    const plain = this.graph.add(op, operands, attr);
    const ref = passing ? plain : this.times(plain, name, 1);
    if (this.placement.grids.has(name) || ref !== plain) return this.onGrid(ref, name);
    return {ref, grid: cluster.kind === 'move' ? this.read(cluster.inputs[0]).grid : undefined};
  }
}
