// Decides which layers run as integers, and which values that puts on a grid.
import {sizeOf} from '../../kernels/shared/kernel_spec.js';
import {ARITHMETIC_OPS} from '../model/fusion/arithmetic.js';
import type {Graph} from '../model/graph.js';
import type {Ref} from '../model/node.js';
import {kernelKeyOf} from '../model/products.js';
import {isDepthwise, type Layer, type Layers, type ProductLayer} from './layers.js';
import {elementsOf, type Seen} from './shapes.js';

/** A hybrid product takes and gives floats, and finds its input's range as it runs. */
export type Mode = 'integer' | 'hybrid';

export interface Placement {
  modes: Map<Layer, Mode>;
  /** The values that are rounded to a grid: by the layer that makes them if it is integer, else for its readers. */
  grids: Set<Ref>;
  /** Why a product that could be integer is not. */
  reasons: Map<Layer, string>;
}

/** Taking one value to or from integers costs as much as this many integer multiplies save. Measured on wasm. */
const MULTIPLIES_PER_CONVERSION = 12;

/** Likewise for a program's call. */
const MULTIPLIES_PER_CALL = 50_000;

const TOO_SMALL = 'converting its values would cost more than integers save';

export class Placer {
  readonly layers: Layer[];
  private readonly readers = new Map<Ref, Layer[]>();
  private readonly kernelUses = new Map<string, number>();

  constructor(
    readonly graph: Graph,
    readonly all: Layers['all'],
    readonly seen: Seen,
  ) {
    this.layers = [...all.values()];
    for (const layer of this.layers)
      for (const ref of new Set(layer.inputs)) this.readers.set(ref, [...this.readersOf(ref), layer]);
    for (const layer of this.layers) {
      const key = layer.kind === 'product' && kernelKeyOf(layer.chain.product);
      if (key) this.kernelUses.set(key, (this.kernelUses.get(key) ?? 0) + 1);
    }
  }

  sharesKernel({chain}: ProductLayer): boolean {
    return this.kernelUses.get(kernelKeyOf(chain.product))! > 1;
  }

  readersOf(ref: Ref): Layer[] {
    return this.readers.get(ref) ?? [];
  }

  /** Whether anything but these layers needs a value. */
  escapes(ref: Ref, within: (layer: Layer) => boolean): boolean {
    const own = this.readersOf(ref).filter(within);
    const nodes = own.map(layer => (layer.kind === 'product' ? layer.chain.product.node : layer.end));
    return (
      this.graph.outputs.has(ref) || this.graph.readersOf(ref).some(node => !node.is('Shape') && !nodes.includes(node))
    );
  }

  /** What it costs to take a value to or from integers, in multiplies. */
  conversionOf(ref: Ref): number {
    return MULTIPLIES_PER_CONVERSION * elementsOf(this.seen, ref);
  }

  /** All that any calibrated placement can make integer. */
  placeAll(excluded: Map<Layer, string>): Pick<Placement, 'modes'> {
    return {modes: this.findModes(excluded, true)};
  }

  /** `excluded` has the layers that must stay float, and why. */
  place(excluded: Map<Layer, string>, isCalibrated: boolean): Placement {
    const reasons = new Map(excluded);
    for (;;) {
      const modes = this.findModes(reasons, isCalibrated);
      const wasteful = this.findWasteful(modes);
      if (wasteful.length === 0) return {modes, grids: this.findGrids(modes), reasons};
      for (const layer of wasteful) reasons.set(layer, TOO_SMALL);
    }
  }

  /**
   * Other ops are integer only between two integer products. So what follows the last ones, such as the
   * decoding of boxes, stays float, and those products give floats that no grid has rounded.
   */
  private findModes(floats: Map<Layer, string>, isCalibrated: boolean): Map<Layer, Mode> {
    const allowed = this.layers.filter(layer => !floats.has(layer));
    // A product that is merely too small does not make the one before it the last.
    const leadOn = new Set(this.layers.filter(layer => floats.get(layer) === TOO_SMALL));
    const goesOn = (layer: Layer): boolean =>
      isCalibrated && this.readersOf(layer.end.name).some(reader => leadOn.has(reader));
    for (const layer of [...allowed].reverse()) if (layer.kind === 'product' || goesOn(layer)) leadOn.add(layer);

    const modes = new Map<Layer, Mode>();
    for (const layer of allowed) {
      const follows = layer.inputs.some(ref => modes.get(this.all.get(ref)!) === 'integer');
      // A product takes in the padding before it.
      const pads =
        layer.end.is('Pad') &&
        this.readersOf(layer.end.name).every(
          reader => reader.kind === 'product' && !floats.has(reader) && goesOn(reader),
        );
      if (layer.kind === 'product') modes.set(layer, goesOn(layer) ? 'integer' : 'hybrid');
      else if (leadOn.has(layer) && (follows || pads)) modes.set(layer, 'integer');
    }
    return modes;
  }

  /** What a layer saves by being integer, in multiplies. */
  savingOf(layer: Layer): number {
    if (layer.kind !== 'product') return this.conversionOf(layer.end.name);
    // Depthwise multiplies are hardly faster as integers. Few pixels leave a product waiting for its weights.
    return isDepthwise(layer) ? layer.multiplies / 2 : layer.multiplies + sizeOf(layer.chain.product.shape);
  }

  /** The products of each hybrid layer or integer region that costs more at its edges than it saves. */
  private findWasteful(modes: Map<Layer, Mode>): ProductLayer[] {
    const isInteger = (layer?: Layer): boolean => modes.get(layer!) === 'integer';
    const visited = new Set<Layer>();
    const wasteful: Layer[] = [];
    for (const start of modes.keys()) {
      if (visited.has(start)) continue;
      const region = new Set([start]);
      const edges = new Set<Ref>();
      let saving = -MULTIPLIES_PER_CALL;
      for (const layer of region) {
        const {name} = layer.end;
        visited.add(layer);
        saving += this.savingOf(layer);
        for (const ref of layer.inputs) {
          if (isInteger(layer) && isInteger(this.all.get(ref))) region.add(this.all.get(ref)!);
          else edges.add(ref);
        }
        for (const reader of this.readersOf(name)) if (isInteger(layer) && isInteger(reader)) region.add(reader);
        if (!isInteger(layer) || this.escapes(name, reader => modes.has(reader))) edges.add(name);
      }
      for (const ref of edges) saving -= this.conversionOf(ref);
      if (saving < 0) wasteful.push(...region);
    }
    return wasteful.filter(layer => layer.kind === 'product');
  }

  private findGrids(modes: Map<Layer, Mode>): Set<Ref> {
    const grids = new Set<Ref>();
    // Arithmetic on several values is one step, up to the grid that ends it. A function of one value is a table.
    const unfinished = new Set<Ref>();
    const finish = (ref: Ref): unknown => unfinished.delete(ref) && grids.add(ref);
    for (const [layer, mode] of modes) {
      const {kind, inputs, end} = layer;
      const isInteger = (ref: Ref): boolean => modes.get(this.all.get(ref)!) === 'integer';
      const isTable = (ref: Ref): boolean => this.all.get(ref)?.kind === 'function';
      const isElementWise = kind === 'function' || kind === 'arithmetic';
      // A step goes on from left to right, with one unfinished operand.
      const carrier = end.is('Sub', 'Prelu') ? end.inputs[0] : inputs.find(ref => unfinished.has(ref));
      for (const ref of inputs) {
        if (ref !== carrier || !isElementWise || !end.is(...ARITHMETIC_OPS) || !this.graph.hasSoleReader(ref))
          finish(ref);
        if (mode === 'integer' && (!isInteger(ref) || (isTable(ref) && !isElementWise))) grids.add(ref);
      }
      if (mode === 'hybrid') continue;
      if (kind === 'arithmetic' || inputs.some(ref => unfinished.has(ref))) unfinished.add(end.name);
      else if (kind === 'product' || kind === 'average' || end.is('ConcatV2')) grids.add(end.name);
    }
    return grids;
  }
}
