// What stands for each tensor of a .tflite file in the graph. A quantized one is a float on its grid.
import type {Grid} from '../../../kernels/program/steps.js';
import type {Graph} from '../../model/graph.js';
import {FLOAT, jsonOfSizes, type Ref} from '../../model/node.js';
import {addUniform, dequantize, GIVEN_LEVELS, quantize} from '../../model/quantization.js';
import {type Dtype, dtypeNumber, jsonDtype} from '../dtypes.js';
import {quoted, refuse} from '../../errors.js';
import {dequantizedWeight, storedWeight, transposed} from './constants.js';
import {isConstant, type LiteConstant, type LiteTensor, WIDTHS} from './tensors.js';
import {damaged} from './table.js';

/** Constants can share their bytes, and are stored apart if they differ in shape or scale. */
const MOST_BYTES = 2 ** 31 - 1;
const MOST_GROWTH = 16;

export function endsOf({type}: LiteTensor): {min: number; max: number} {
  const half = 2 ** (8 * WIDTHS[type] - 1);
  return type === 'uint8' ? {min: 0, max: 255} : {min: -half, max: half - 1};
}

export function gridOf(tensor: LiteTensor): Grid {
  const {scales, zeroPoints} = tensor.quantization!;
  return {scale: scales[0], zeroPoint: zeroPoints[0], ...endsOf(tensor)};
}

/** The type that a caller gives or gets. */
export function storedTypeOf({type}: LiteTensor): Dtype['tfjs'] {
  return type.startsWith('float') ? 'float32' : type === 'bool' || type === 'complex64' ? type : 'int32';
}

/** The type that ops compute it in. */
export function computedTypeOf(tensor: LiteTensor): Dtype['tfjs'] {
  return tensor.quantization ? 'float32' : storedTypeOf(tensor);
}

export class Values {
  private readonly refs = new Map<LiteTensor, Ref>();
  private readonly levels = new Map<LiteTensor, Ref>();
  /** The constants that other tensors are known to equal. */
  private readonly aliases = new Map<LiteTensor, LiteConstant>();
  private readonly forms = new Map<LiteTensor, Map<string, LiteConstant>>();
  private allowance: number;

  constructor(
    private readonly graph: Graph,
    fileBytes: number,
  ) {
    this.allowance = Math.min(MOST_BYTES, MOST_GROWTH * fileBytes);
  }

  addInput(key: string, tensor: LiteTensor): Ref {
    const {graph} = this;
    const attributes = {
      dtype: {type: jsonDtype(dtypeNumber(storedTypeOf(tensor)))},
      shape: {shape: jsonOfSizes(tensor.shape)},
      ...(tensor.quantization && {[GIVEN_LEVELS]: true}),
    };
    const {name} = graph.insert(graph.reserveName(key), 'Placeholder', [], attributes);
    this.keep(tensor, name);
    return name;
  }

  alias(tensor: LiteTensor, constant: LiteConstant): void {
    this.aliases.set(tensor, constant);
  }

  constantOf(tensor?: LiteTensor): LiteConstant | undefined {
    return isConstant(tensor) ? tensor : this.aliases.get(tensor!);
  }

  /** Another form of a constant. It is made once, so that all its readers share one weight. */
  formOf(constant: LiteConstant, name: string, make: () => LiteConstant): LiteConstant {
    const known = this.forms.get(constant) ?? new Map<string, LiteConstant>();
    if (!known.has(name)) this.forms.set(constant, known.set(name, make()));
    return known.get(name)!;
  }

  transposed(constant: LiteConstant, order: number[]): LiteConstant {
    return this.formOf(constant, `${order}`, () => transposed(this.charged(constant), order));
  }

  /** The same integers under another quantization, or with none as plain integers. */
  relabelled(tensor: LiteTensor, quantization?: LiteTensor['quantization']): LiteTensor {
    const view = {...tensor, quantization};
    if (!tensor.data) this.keep(view, this.stored(tensor));
    return view;
  }

  /** What an op computed, which is rounded if the tensor is quantized. */
  set(tensor: LiteTensor, ref: Ref): void {
    if (tensor.shape) this.graph.shapes.set(ref, tensor.shape);
    this.keep(tensor, tensor.quantization ? quantize(this.graph, ref, gridOf(tensor)) : ref);
  }

  /** The integers of a quantized tensor. Quantizing them by 1 tells the passes that they lie in their type. */
  setLevels(tensor: LiteTensor, levels: Ref): void {
    const floats = this.graph.add('Cast', [levels], {DstT: FLOAT});
    this.keep(tensor, quantize(this.graph, floats, {...gridOf(tensor), scale: 1, zeroPoint: 0}));
  }

  get(given: LiteTensor): Ref {
    const tensor = this.constantOf(given) ?? given;
    if (!this.refs.has(tensor)) {
      if (!isConstant(tensor)) damaged(`${quoted(tensor.name)} is read before anything makes it, as in a cycle`);
      this.refs.set(tensor, this.addConstant(tensor));
    }
    return this.refs.get(tensor)!;
  }

  /** The integers of a quantized tensor, or any other as it is. */
  stored(tensor: LiteTensor): Ref {
    if (!tensor.quantization) return this.get(tensor);
    if (!isConstant(tensor)) this.get(tensor);
    else if (!this.levels.has(tensor))
      this.levels.set(tensor, this.graph.addWeight(storedWeight(this.charged(tensor)), tensor.name));
    return this.levels.get(tensor)!;
  }

  private charged(tensor: LiteConstant): LiteConstant {
    this.allowance -= tensor.data.length;
    if (this.allowance < 0)
      refuse(`the weights claim over ${MOST_GROWTH} times the file's size, or over ${MOST_BYTES} bytes`);
    return tensor;
  }

  /** `stored` is what a caller would give: for a quantized tensor, its integers. */
  keep(tensor: LiteTensor, stored: Ref): void {
    if (tensor.data || this.refs.has(tensor) || this.aliases.has(tensor))
      damaged(`${quoted(tensor.name)} is made twice`);
    const ref = tensor.quantization ? dequantize(this.graph, stored, gridOf(tensor)) : stored;
    this.levels.set(tensor, stored);
    this.refs.set(tensor, ref);
    if (tensor.shape) this.graph.shapes.set(ref, tensor.shape);
  }

  private addConstant(tensor: LiteConstant): Ref {
    const {graph} = this;
    const {quantization, name, shape, type} = tensor;
    // A bias or a slope is small, and passes read it as floats.
    if (!quantization || WIDTHS[type] > 1 || shape.length < 2)
      return graph.addWeight((quantization ? dequantizedWeight : storedWeight)(this.charged(tensor)), name);
    const {scales, zeroPoints, axis} = quantization;
    const lists = {scales: new Float32Array(scales), zeroPoints: new Int32Array(zeroPoints)};
    const ref = addUniform(graph, 'UniformDequantize', [this.stored(tensor)], [{...lists, axis, ...endsOf(tensor)}]);
    graph.shapes.set(ref, shape);
    return ref;
  }
}
