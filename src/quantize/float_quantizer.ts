// Quantizes a float graph: calibration, the first placement, and the way back to float.
import type {Model} from '../model/artifacts.js';
import type {Graph} from '../model/graph.js';
import type {Ref} from '../model/node.js';
import {fuseFloats} from '../model/passes/fuse_floats.js';
import type {Feeds} from '../samples/plain.js';
import {Builder} from './building/builder.js';
import {findClusters, type Cluster, type Clusters} from './analysis/clusters.js';
import type {Report} from './options.js';
import {Placer} from './analysis/placement.js';
import {measureCosts, smoothOutputs} from './search/ranking.js';
import type {GraphLayerReport} from './report.js';
import {Rounder} from './building/roundings.js';
import {type Run, running} from '../samples/run_model.js';
import {Segmenter} from './search/segments.js';
import type {Seen} from './analysis/shapes.js';
import {Statistics} from './calibration/histograms.js';
import {shrinkWeights} from './weights/storage.js';

export interface Result {
  graph: Graph;
  layers: GraphLayerReport[];
}

export interface Settings {
  weightBits: number;
  isSkipped(name: string): boolean;
}

const SENT_BACK = 'it went back to float to meet maxError';

export class FloatQuantizer {
  private readonly placer: Placer;
  private readonly refused: Clusters['refused'];
  private readonly excluded = new Map<Cluster, string>();
  private readonly statistics = new Map<Ref, Statistics>();
  private readonly watched: Ref[];
  private readonly targets: Ref[];
  /** Each cluster's error, from when it was last integer. */
  private readonly errors = new Map<Cluster, number>();
  private rounder?: Rounder;

  constructor(
    private readonly model: Model,
    seen: Seen,
    private readonly settings: Settings,
  ) {
    const {graph} = model;
    const {all, refused} = findClusters(graph, seen);
    this.placer = new Placer(graph, all, seen);
    this.refused = refused;
    for (const cluster of all.values()) {
      if (settings.isSkipped(cluster.name)) this.excluded.set(cluster, 'it was skipped');
      else if (!cluster.inputs.every(ref => seen.has(ref)) && cluster.kind !== 'product')
        this.excluded.set(cluster, 'no product follows it');
    }
    const {modes} = this.placer.placeAll(this.excluded);
    this.watched = [
      ...new Set([...modes].flatMap(([{inputs, end}, mode]) => (mode === 'integer' ? [...inputs, end.name] : inputs))),
    ];
    this.targets = smoothOutputs(graph);
  }

  async calibrate(samples: AsyncIterable<Feeds>): Promise<void> {
    const {statistics, watched} = this;
    await this.withFloatModel(async run => {
      for await (const sample of samples) {
        const results = watched.length > 0 ? await run(sample, watched) : [];
        results.forEach((plain, i) => {
          if (!statistics.has(watched[i])) statistics.set(watched[i], new Statistics(plain.shape));
          statistics.get(watched[i])!.add(plain);
        });
      }
    });
    for (const cluster of this.placer.clusters) {
      if ([...cluster.inputs, cluster.end.name].some(ref => statistics.get(ref)?.isFinite === false))
        this.excluded.set(cluster, 'the samples give it values that are not finite');
    }
  }

  /** `width` is the fewest bytes that a float weight may be stored in. */
  quantize(floats: Cluster[] | 'all', width: number): Result {
    const {placer, errors, settings} = this;
    const sentBack = floats === 'all' ? placer.clusters : floats;
    const excluded = new Map([...sentBack.map((cluster): [Cluster, string] => [cluster, SENT_BACK]), ...this.excluded]);
    const placement = placer.place(excluded, this.statistics.size > 0);
    const roundings = this.roundingsFor(placement);
    const {graph, weightErrors} = new Builder(placer, placement, roundings);
    const delicate = new Set(sentBack.map(({name}) => name));
    const namesOf = new Map(placer.clusters.map(({end, name}) => [end.origin, name]));
    shrinkWeights(graph, ({origin}) => {
      const name = namesOf.get(origin) ?? origin;
      return settings.isSkipped(name) ? 4 : Math.max(width, delicate.has(name) ? 2 : 1);
    });

    for (const [cluster, mode] of placement.modes) {
      const isRounded = mode === 'integer' && placement.grids.has(cluster.end.name);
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
        ...(!mode && {floatReason: placement.reasons.get(cluster)}),
        ...(error !== undefined && {error}),
      };
    });
    const others = [...this.refused].map(([{origin, op}, floatReason]): GraphLayerReport => ({
      name: origin,
      op,
      mode: 'float',
      floatReason,
    }));
    return {graph, layers: [...rows, ...others]};
  }

  async rank(samples: Feeds[], report: Report): Promise<Segmenter> {
    const {placer, watched, targets} = this;
    const placement = placer.place(this.excluded, true);
    const trial = {watched, targets, samples, report};
    const roundings = this.roundingsFor(placement);
    return new Segmenter(
      placer,
      await this.withFloatModel(run => measureCosts(placer, placement, roundings, {...trial, run})),
    );
  }

  private roundingsFor(placement: ReturnType<Placer['place']>): ReturnType<Rounder['roundingsFor']> {
    this.rounder ??= new Rounder(this.placer, this.statistics, this.settings.weightBits);
    return this.rounder.roundingsFor(placement);
  }

  private withFloatModel<T>(work: (run: Run) => Promise<T>): Promise<T> {
    const graph = this.model.graph.clone();
    for (const ref of [...this.watched, ...this.targets]) graph.outputs.add(ref.split(':')[0]);
    fuseFloats(graph);
    return running({...this.model, graph}, work);
  }
}
