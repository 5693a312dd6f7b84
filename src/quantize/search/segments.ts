// Chooses which clusters stay integer, for a given price of error. Single clusters in float would each pay for two
// conversions, so the choice is made for runs of clusters: the best path through the model, integer or float at each.
import type {Cluster} from '../analysis/clusters.js';
import type {Placer} from '../analysis/placement.js';

export class Segmenter {
  /** From the highest: the prices at which one more cluster's error outweighs what it saves. */
  private readonly prices: number[];
  /** What it costs to change between integer and float just before each cluster. */
  private readonly changes: number[];

  /** `costs` has the squared error that each cluster adds to the outputs, in the order of the graph. */
  constructor(
    private readonly placer: Placer,
    private readonly costs: Map<Cluster, number>,
  ) {
    const clusters = [...costs.keys()];
    const places = new Map(clusters.map((cluster, i) => [cluster, i]));
    this.changes = [...clusters, undefined].map(() => 0);
    for (const ref of new Set(clusters.flatMap(({inputs}) => inputs))) {
      const readers = placer.readersOf(ref).flatMap(reader => places.get(reader) ?? []);
      const first = (places.get(placer.all.get(ref)!) ?? Math.min(...readers) - 1) + 1;
      for (let i = first; i <= Math.max(...readers); i++) this.changes[i] += placer.conversionOf(ref);
    }
    const ratios = clusters.map(cluster => placer.savingOf(cluster) / costs.get(cluster)!).filter(Number.isFinite);
    this.prices = ratios.flatMap(ratio => [ratio, 4 * ratio]).sort((a, b) => b - a);
  }

  /** The different sets of clusters that can go back to float, from the most exact to the fastest. */
  choices(): Cluster[][] {
    const sets = this.prices.map(price => this.floatClusters(price));
    return [...new Map(sets.map(floats => [floats.map(({end}) => end.name).join(' '), floats])).values()];
  }

  /** The clusters that go back to float, if a unit of squared error is worth `price` multiplies. */
  private floatClusters(price: number): Cluster[] {
    const clusters = [...this.costs.keys()];
    let asFloat = 0;
    let asInteger = -Infinity;
    const changed = clusters.map((cluster, i) => {
      const toFloat = asInteger - this.changes[i];
      const toInteger = asFloat - this.changes[i];
      const choices = {toFloat: toFloat > asFloat, toInteger: toInteger > asInteger};
      asFloat = Math.max(asFloat, toFloat);
      asInteger = Math.max(asInteger, toInteger) + this.placer.savingOf(cluster) - price * this.costs.get(cluster)!;
      return choices;
    });
    const floats: Cluster[] = [];
    for (let i = clusters.length - 1, isInteger = asInteger > asFloat; i >= 0; i--) {
      if (!isInteger) floats.push(clusters[i]);
      if (isInteger ? changed[i].toInteger : changed[i].toFloat) isInteger = !isInteger;
    }
    return floats;
  }
}
