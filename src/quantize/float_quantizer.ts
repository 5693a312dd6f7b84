// Quantizes a float graph: calibration, a model for any choice of widths, and the choices that a search has.
import type {Model} from '../model/artifacts.js';
import type {Graph} from '../model/graph.js';
import {type Node, nodeNameOf, type Ref} from '../model/node.js';
import {fuseFloats} from '../model/passes/fuse_floats.js';
import {fuse, fuseFloatLayers, lower} from '../model/pipeline.js';
import type {Feeds} from '../samples/plain.js';
import {Builder} from './building/builder.js';
import {findClusters, type Cluster, type Clusters} from './analysis/clusters.js';
import {findMasked} from './analysis/masks.js';
import {type Placement, Placer, type Widths} from './analysis/placement.js';
import {CostModel} from './search/cost_model.js';
import {type Costs, measureCosts, PROBE, PROBE_BITS, roundedValues, type Trial} from './search/ranking.js';
import type {GraphLayerReport} from './report.js';
import {Rounder, type Roundings} from './building/roundings.js';
import {type Run, running} from '../samples/run_model.js';
import type {Seen} from './analysis/shapes.js';
import {Statistics} from './calibration/histograms.js';
import {roundEmbeddings} from './weights/embeddings.js';
import {floatRecurrentLayers, roundRecurrentLayer} from './weights/recurrent.js';
import {shrinkWeights} from './weights/storage.js';

export interface Result {
  graph: Graph;
  layers: GraphLayerReport[];
  /** Whether a weight that stays float is stored in one byte. */
  hasByteWeights?: boolean;
}

export interface Choice {
  /** The clusters that go back to float. */
  floats?: Cluster[] | 'all';
  /** The fewest bytes that a float weight may be stored in. */
  floatBytes: number;
  /** With none, it is plain int8. */
  widths?: Widths;
  /** Those of the matrices inside recurrent layers, if they are to have more than the others start with. */
  recurrentBits?: number;
}

export interface Settings {
  weightBits: number;
  isSkipped(name: string): boolean;
}

const SENT_BACK = 'it went back to float to meet maxError';

/** That of all roundings together. At 8 bits it would be twice the error that is allowed. */
const GUESSED_COST = 4 * 4 ** (8 - PROBE_BITS);

export class FloatQuantizer {
  private readonly placer: Placer;
  private readonly refused: Clusters['refused'];
  private readonly excluded = new Map<Cluster, string>();
  private readonly statistics = new Map<Ref, Statistics>();
  /** Those of the samples that were kept out, which tell how much headroom a wide grid needs. */
  private readonly keptOut = new Map<Ref, Statistics>();
  private readonly watched: Ref[];
  /** Each cluster's error, from when it was last integer. */
  private readonly errors = new Map<Cluster, number>();
  readonly recurrentLayers: Node[];
  private rounder?: Rounder;

  constructor(
    private readonly model: Model,
    seen: Seen,
    readonly settings: Settings,
  ) {
    const {graph} = model;
    const {all, refused} = findClusters(graph, seen);
    this.placer = new Placer(graph, all, seen);
    this.refused = refused;
    this.recurrentLayers = floatRecurrentLayers(graph);
    for (const cluster of all.values()) {
      if (settings.isSkipped(cluster.name)) this.excluded.set(cluster, 'it was skipped');
      else if (!cluster.inputs.every(ref => seen.has(ref)) && cluster.kind !== 'product')
        this.excluded.set(cluster, 'no product follows it');
    }
    const {modes} = this.placer.placeAll(this.excluded);
    this.watched = [
      ...new Set([...modes].flatMap(([{inputs, end}, mode]) => (mode === 'integer' ? [...inputs, end.name] : inputs))),
    ];
  }

  async calibrate(samples: AsyncIterable<Feeds>): Promise<void> {
    const {statistics} = this;
    await this.observe(samples, statistics);
    for (const cluster of this.placer.clusters) {
      if ([...cluster.inputs, cluster.end.name].some(ref => statistics.get(ref)?.isFinite === false))
        this.excluded.set(cluster, 'the samples give it values that are not finite');
    }
    const masked = findMasked(this.placer.graph, ref => statistics.get(ref)?.reach);
    for (const cluster of this.placer.clusters)
      if (cluster.kind !== 'product' && masked.has(cluster.end.name)) this.excluded.set(cluster, 'it holds a mask');
  }

  /** Comes before any wide model. */
  async observeKeptOut(samples: Feeds[]): Promise<void> {
    await this.observe(samples, this.keptOut);
    for (const [ref, {isFinite}] of this.keptOut) if (!isFinite) this.keptOut.delete(ref);
  }

  /** A rough time for one run of the float model, in multiplies, and how many roundings a ranking tries. */
  get work(): {run: number; roundings: number} {
    const {placer} = this;
    const placement = this.place(this.excluded, true);
    const products = [...placement.modes.keys()].filter(({kind}) => kind === 'product');
    const timeOf = (cluster: Cluster): number =>
      placer.conversionOf(cluster.end.name) + (cluster.kind === 'product' ? cluster.multiplies : 0);
    const run = placer.clusters.reduce((sum, cluster) => sum + timeOf(cluster), 0);
    return {run, roundings: products.length + roundedValues(placement, placer).length};
  }

  quantize(choice: Choice): Result {
    const {placer, errors, settings} = this;
    const {floatBytes, widths} = choice;
    const placement = this.placementFor(choice);
    const roundings = this.roundingsFor(placement, widths);
    const {graph, weightErrors, inputBits} = new Builder(placer, placement, roundings, widths !== undefined);
    const delicate = new Set([...placement.reasons].flatMap(([{name}, reason]) => (reason === SENT_BACK ? name : [])));
    const namesOf = new Map(placer.clusters.map(({end, name}) => [end.origin, name]));
    const widthOf = ({origin}: Node): number => {
      const name = namesOf.get(origin) ?? origin;
      return settings.isSkipped(name) ? 4 : Math.max(floatBytes, delicate.has(name) ? 2 : 1);
    };
    const recurrent = this.recurrentLayers.map(({name}) => this.roundRecurrent(graph, graph.nodes.get(name)!, choice));
    const hasByteEmbeddings = roundEmbeddings(graph, widthOf);
    graph.takesFloatSteps = true;
    for (const pass of [lower, fuse, fuseFloatLayers]) pass(graph);
    const hasByteWeights = shrinkWeights(graph, widthOf) || hasByteEmbeddings;

    for (const [cluster, mode] of placement.modes) {
      const isRounded =
        mode === 'integer' && placement.grids.has(cluster.end.name) && !roundings.staysFloat(cluster.end.name);
      errors.set(
        cluster,
        Math.hypot(weightErrors.get(cluster) ?? 0, isRounded ? roundings.rangeOf(cluster.end.name).error : 0),
      );
    }
    const listed = placer.clusters.filter(cluster => cluster.kind === 'product');
    const rows = listed.map((cluster): GraphLayerReport => {
      const mode = placement.modes.get(cluster);
      const error = errors.get(cluster);
      const {op} = cluster.chain.product.node;
      return {
        name: cluster.name,
        op,
        mode: mode ?? 'float',
        ...(mode
          ? {weightBits: roundings.weightBitsOf(cluster), inputBits: inputBits.get(cluster)}
          : {floatReason: placement.reasons.get(cluster)}),
        ...(error !== undefined && {error}),
      };
    });
    const others = [...this.refused].map(([{origin, op}, floatReason]): GraphLayerReport => ({
      name: origin,
      op,
      mode: 'float',
      floatReason,
    }));
    return {graph, layers: [...rows, ...recurrent, ...others], hasByteWeights};
  }

  /** With no samples, every rounding is taken to cost the same. */
  async costModel(trial: Omit<Trial, 'run'>): Promise<CostModel> {
    const {placer} = this;
    const placement = this.place(this.excluded, true);
    const values = roundedValues(placement, placer);
    const probe = this.roundingsFor(placement, PROBE);
    const subjects = [...values, ...placer.clusters.filter(cluster => cluster.kind === 'product')];
    const costs: Costs =
      trial.samples.length > 0
        ? await this.withFloatModel(values, run => measureCosts(placer, placement, probe, {...trial, run}))
        : new Map(
            subjects.map(subject => [
              subject,
              new Array<number>(trial.judge.gaugeCount).fill(GUESSED_COST / subjects.length),
            ]),
          );
    const coarsenessOf = (ref: Ref, headroom?: number): number => {
      if (!placement.grids.has(ref)) return 2 ** (PROBE_BITS - (headroom ? 16 : 8));
      // The errors of two grids are as their steps, and that of 8 bits also counts what it clips.
      return probe.rangeAt(ref, headroom).error / probe.rangeOf(ref).error / 2 ** (16 - PROBE_BITS) || 0;
    };
    return new CostModel(placer, placement, costs, {ownerOf: probe.ownerOf, coarsenessOf});
  }

  placementFor({floats = [], widths}: Choice): Placement {
    const sentBack = floats === 'all' ? this.placer.clusters : floats;
    const reasons = sentBack.map((cluster): [Cluster, string] => [cluster, SENT_BACK]);
    return this.place(new Map([...reasons, ...this.excluded]), widths !== undefined);
  }

  private roundRecurrent(graph: Graph, node: Node, {floats, recurrentBits}: Choice): GraphLayerReport {
    const row = {name: node.origin, op: 'Recurrent'};
    const floatReason = this.settings.isSkipped(row.name) ? 'it was skipped' : floats === 'all' && SENT_BACK;
    if (floatReason) return {...row, mode: 'float', floatReason};
    const weightBits = recurrentBits ?? this.settings.weightBits;
    const error = roundRecurrentLayer(graph, node, weightBits);
    return {...row, mode: 'hybrid', weightBits, inputBits: weightBits > 8 ? 16 : 8, error};
  }

  private observe(samples: AsyncIterable<Feeds> | Feeds[], statistics: Map<Ref, Statistics>): Promise<void> {
    const {watched} = this;
    return this.withFloatModel(watched, async run => {
      for await (const sample of samples) {
        const results = watched.length > 0 ? await run(sample, watched) : [];
        results.forEach((plain, i) => {
          if (!statistics.has(watched[i])) statistics.set(watched[i], new Statistics(plain.shape));
          statistics.get(watched[i])!.add(plain);
        });
      }
    });
  }

  private place(excluded: Map<Cluster, string>, isWide: boolean): Placement {
    return this.placer.place(excluded, this.statistics.size > 0, isWide);
  }

  private roundingsFor(placement: Placement, widths?: Widths): Roundings {
    this.rounder ??= new Rounder(this.placer, this.statistics, this.keptOut, this.settings.weightBits);
    return this.rounder.roundingsFor(placement, widths);
  }

  /** The values in `kept` can be asked for and fed. */
  private withFloatModel<T>(kept: Ref[], work: (run: Run) => Promise<T>): Promise<T> {
    const graph = this.model.graph.clone();
    for (const ref of kept) graph.outputs.add(nodeNameOf(ref));
    fuseFloats(graph);
    return running({...this.model, graph}, work);
  }
}
