// Chooses which layers stay integer, for a given price of error. Single layers in float would each pay for two
// conversions, so the choice is made for runs of layers: the best path through the model, integer or float at each.
import type {Layer} from './layers.js';
import type {Placer} from './placement.js';

export class Segmenter {
  /** From the highest: the prices at which one more layer's error outweighs what it saves. */
  private readonly prices: number[];
  /** What it costs to change between integer and float just before each layer. */
  private readonly changes: number[];

  /** `costs` has the squared error that each layer adds to the outputs, in the order of the graph. */
  constructor(
    private readonly placer: Placer,
    private readonly costs: Map<Layer, number>,
  ) {
    const layers = [...costs.keys()];
    const places = new Map(layers.map((layer, i) => [layer, i]));
    this.changes = [...layers, undefined].map(() => 0);
    for (const ref of new Set(layers.flatMap(({inputs}) => inputs))) {
      const readers = placer.readersOf(ref).flatMap(reader => places.get(reader) ?? []);
      const first = (places.get(placer.all.get(ref)!) ?? Math.min(...readers) - 1) + 1;
      for (let i = first; i <= Math.max(...readers); i++) this.changes[i] += placer.conversionOf(ref);
    }
    const ratios = layers.map(layer => placer.savingOf(layer) / costs.get(layer)!).filter(Number.isFinite);
    this.prices = ratios.flatMap(ratio => [ratio, 4 * ratio]).sort((a, b) => b - a);
  }

  /** The different sets of layers that can go back to float, from the most exact to the fastest. */
  choices(): Layer[][] {
    const sets = this.prices.map(price => this.floatLayers(price));
    return [...new Map(sets.map(floats => [floats.map(({end}) => end.name).join(' '), floats])).values()];
  }

  /** The layers that go back to float, if a unit of squared error is worth `price` multiplies. */
  private floatLayers(price: number): Layer[] {
    const layers = [...this.costs.keys()];
    let [asFloat, asInteger] = [0, -Infinity];
    const changed = layers.map((layer, i) => {
      const [toFloat, toInteger] = [asInteger - this.changes[i], asFloat - this.changes[i]];
      const choices = {toFloat: toFloat > asFloat, toInteger: toInteger > asInteger};
      asFloat = Math.max(asFloat, toFloat);
      asInteger = Math.max(asInteger, toInteger) + this.placer.savingOf(layer) - price * this.costs.get(layer)!;
      return choices;
    });
    const floats: Layer[] = [];
    for (let i = layers.length - 1, isInteger = asInteger > asFloat; i >= 0; i--) {
      if (!isInteger) floats.push(layers[i]);
      if (isInteger ? changed[i].toInteger : changed[i].toFloat) isInteger = !isInteger;
    }
    return floats;
  }
}
