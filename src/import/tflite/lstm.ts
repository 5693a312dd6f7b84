// The fused LSTM as a scan. Its gates are floats in every form. With integers, its memory and output are rounded.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {ofChannel} from '../../../kernels/shared/quantization.js';
import type {Ref} from '../../model/node.js';
import {addClamp} from '../../model/operands.js';
import {addUniform, dequantize, fakeQuantize, perTensor, quantizationOf, WIDE} from '../../model/quantization.js';
import {addRecurrence} from '../../model/scans.js';
import type {LiteConstant} from './tensors.js';
import {type OpUse, Unsupported} from './op_use.js';
import {gridOf} from './values.js';

/** Where each kind of input starts. Those with several go by gate: input, forget, cell and output. */
const INPUTS = {kernels: 1, recurrent: 5, peepholes: 9, biases: 12, projection: 16, output: 18, memory: 19, gains: 20};

/** With integers, the sums of a gate are int16 that reach this far. */
const GATE_REACH = 8;

const NORMALIZATION_EPSILON = 1e-8;

const MOST_STATE = 2 ** 24;

/** The matrices of some inputs, side by side. Bytes are signed and centred, as the kernels read them. */
function joinedMatrices(use: OpUse, indices: number[]): LiteConstant {
  const {values} = use.context;
  const parts = indices.map(index => values.constantOf(use.tensor(index)));
  if (!parts.every(part => part !== undefined)) throw new Unsupported('with weights that are not constants');
  const [{name, type, shape, quantization}] = parts;
  const isAlike = (part: LiteConstant): boolean =>
    part.type === type && `${part.shape}` === `${shape}` && !part.quantization === !quantization;
  if (shape.length !== 2 || !parts.every(isAlike)) use.malformed('has gates whose weights differ in shape or type');
  if (!(quantization ? /int8$/ : /^float/).test(type)) throw new Unsupported(`with weights of ${type}`);
  const data = new Uint8Array(parts.length * parts[0].data.length);
  parts.forEach((part, i) => data.set(part.data, i * part.data.length));
  const joined = {name, type, shape: [parts.length * shape[0], shape[1]], data};
  if (!quantization) return values.transposed(joined, [1, 0]);
  const scales = parts.flatMap(part =>
    Array.from({length: shape[0]}, (_, row) => ofChannel(part.quantization!.scales, row)),
  );
  const centred = {scales, zeroPoints: scales.map(() => 0), axis: 0};
  return values.transposed({...joined, type: 'int8', quantization: centred}, [1, 0]);
}

class Cell {
  /** With no input gate, that is what the forget gate leaves. */
  private readonly gates: number[];
  private readonly isInteger: boolean;
  private readonly isNormalized: boolean;
  readonly units: number;

  constructor(private readonly use: OpUse) {
    this.gates = this.has(INPUTS.kernels) ? [0, 1, 2, 3] : [1, 2, 3];
    this.isInteger = use.tensor(0).quantization !== undefined;
    this.isNormalized = this.has(INPUTS.gains + 1);
    [this.units] = use.shape(INPUTS.kernels + 1, 2);
    if (use.flag(5)) throw new Unsupported('with diagonal recurrent weights');
    if (this.isInteger && use.tensor(INPUTS.memory).type !== 'int16') throw new Unsupported('with an 8-bit memory');
  }

  next(row: Ref, output: Ref, memory: Ref): Ref[] {
    const {use} = this;
    const {write} = use;
    const sums = this.sumsOf(row, output);
    const forget = write('Sigmoid', this.gateSums(sums, 1, memory));
    const input = this.gates.includes(0) ? write('Sigmoid', this.gateSums(sums, 0, memory)) : write('Sub', 1, forget);
    const candidate = this.activated(this.gateSums(sums, 2));
    const added = write('AddV2', this.share(forget, memory), this.share(input, candidate));
    const memoryScale = use.tensor(INPUTS.memory).quantization?.scales[0] ?? Infinity;
    const next = this.clipped(added, Math.min(use.float(1) || Infinity, 2 ** 15 * memoryScale));
    const hidden = write('Mul', write('Sigmoid', this.gateSums(sums, 3, next)), this.activated(next));
    const projected = this.has(INPUTS.projection) ? this.projected(hidden) : hidden;
    const [result] = use.operator.outputs;
    return [result.quantization ? fakeQuantize(use.graph, projected, gridOf(result)) : projected, next];
  }

  /** An integer memory loses a change of under half a step, which over many turns adds up to much. */
  private share(gate: Ref, x: Ref): Ref {
    const {use} = this;
    const product = use.write('Mul', gate, x);
    const memory = use.tensor(INPUTS.memory);
    if (!this.isInteger || !memory.quantization) return product;
    const grid = gridOf(memory);
    const levels = addUniform(use.graph, 'UniformQuantize', [product], [perTensor(grid)], {[WIDE]: true});
    return dequantize(use.graph, levels, grid);
  }

  private saturated(sums: Ref): Ref {
    return this.clipped(sums, this.isInteger ? GATE_REACH : Infinity);
  }

  private has(index: number): boolean {
    return this.use.operator.inputs[index] !== undefined;
  }

  /** The integer kernel has tanh, whatever the option says. */
  private activated(x: Ref): Ref {
    return this.isInteger ? this.use.write('Tanh', x) : this.use.activated(x, 0);
  }

  private clipped(x: Ref, reach: number): Ref {
    return addClamp(this.use.graph, {x, min: -reach, max: reach});
  }

  private times(x: Ref, indices: number[]): Ref {
    const {graph, values} = this.use.context;
    const matrix = joinedMatrices(this.use, indices);
    const kernel = values.get(matrix);
    if (!matrix.quantization) return graph.add('MatMul', [x, kernel]);
    if (this.isInteger) return graph.add('MatMul', [x, kernel], {[WIDE]: true});
    const quantization = quantizationOf(graph, graph.producer(kernel)!)!;
    return addUniform(graph, 'UniformQuantizedDotHybrid', [x, values.stored(matrix)], [quantization]);
  }

  /** Those of all gates, with their biases unless a normalization comes first. */
  private sumsOf(row: Ref, output: Ref): Ref {
    const {use, gates} = this;
    const indicesFrom = (first: number): number[] => gates.map(gate => first + gate);
    const given = this.times(row, indicesFrom(INPUTS.kernels));
    const recurrent = this.times(output, indicesFrom(INPUTS.recurrent));
    if (this.isNormalized) return use.write('AddV2', given, recurrent);
    const biases = indicesFrom(INPUTS.biases).flatMap(index => this.floatsAt(index));
    const biased = use.write('AddV2', given, use.graph.floats(biases));
    return use.write('AddV2', this.saturated(biased), recurrent);
  }

  private floatsAt(index: number): number[] {
    const values = this.use.graph.list(this.use.input(index));
    if (!values) throw new Unsupported('with weights that are not constants');
    return values.length === this.units ? values : this.use.malformed('has a bias that does not fit its gate');
  }

  private gateSums(all: Ref, gate: number, memory?: Ref): Ref {
    const {use, units} = this;
    const {write, graph} = use;
    let sums = write('Slice', all, graph.ints([0, this.gates.indexOf(gate) * units]), graph.ints([-1, units]));
    const peephole = INPUTS.peepholes + Math.min(gate, 2);
    if (memory && this.has(peephole)) sums = write('AddV2', sums, write('Mul', memory, use.input(peephole)));
    if (!this.isNormalized) return this.saturated(sums);
    const meanOf = (x: Ref): Ref => graph.add('Mean', [x, graph.ints([1])], {keep_dims: true});
    const centred = write('Sub', sums, meanOf(sums));
    const factor = write('Rsqrt', write('AddV2', meanOf(write('Square', centred)), NORMALIZATION_EPSILON));
    const scaled = write('Mul', write('Mul', centred, factor), use.input(INPUTS.gains + gate));
    return this.saturated(write('AddV2', scaled, use.input(INPUTS.biases + gate)));
  }

  private projected(hidden: Ref): Ref {
    const {use} = this;
    const sums = this.times(hidden, [INPUTS.projection]);
    const biased = this.has(INPUTS.projection + 1) ? use.write('AddV2', sums, use.input(INPUTS.projection + 1)) : sums;
    return this.clipped(biased, use.float(2) || Infinity);
  }
}

/** What the last call left in one of the op's two states. */
function recalled(use: OpUse, index: number, width: number): Ref {
  const {variables} = use.context;
  const tensor = use.tensor(index);
  const shape = [sizeOf(tensor.shape ?? []) / width, width];
  if (!tensor.isVariable || !Number.isInteger(shape[0]) || sizeOf(shape) > MOST_STATE)
    use.malformed('has a state that does not fit its weights');
  variables.setFirst(tensor, use.graph.floats(new Float32Array(sizeOf(shape)), shape));
  const state = variables.get(tensor, {type: 'float32'})!;
  use.graph.shapes.set(state, shape);
  return state;
}

/** Unless it keeps its state, each call starts from zero, as the Keras layer that it was made from does. */
export function sequenceLstm(use: OpUse): Ref {
  const {keepsState, variables} = use.context;
  const cell = new Cell(use);
  const inTimeOrder = (x: Ref): Ref => (use.flag(3) ? x : use.write('Transpose', x, use.graph.ints([1, 0, 2])));
  const [, channels] = use.shape(INPUTS.kernels + 1, 2);
  const [, outputs] = use.shape(INPUTS.recurrent + 1, 2);
  if (![channels, -1].includes(use.shape(0, 3)[2])) use.malformed('has weights that do not fit its input');
  const scanned =
    addRecurrence(
      use.graph,
      [[inTimeOrder(use.input()), channels]],
      [outputs, cell.units].map((width, i) => [
        keepsState ? recalled(use, INPUTS.output + i, width) : undefined,
        width,
      ]),
      ([row], [output, memory]) => cell.next(row, output, memory),
    ) ?? use.malformed('has weights that do not fit together');
  if (keepsState) scanned.forEach(({last}, i) => variables.set(use.tensor(INPUTS.output + i), last));
  return inTimeOrder(scanned[0].sequence);
}
