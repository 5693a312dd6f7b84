// tf.layers' activation functions in TensorFlow's ops. The order of their roundings is that of tfjs.
import type {Graph} from '../model/graph.js';
import type {Ref} from '../model/node.js';

/** Adds an op whose operands may be numbers. */
export type Write = (op: string, ...operands: (Ref | number)[]) => Ref;

export function writerOf(graph: Graph): Write {
  return (op, ...operands) =>
    graph.add(
      op,
      operands.map(operand => (typeof operand === 'number' ? graph.scalar(operand) : operand)),
    );
}

type Activation = (write: Write, x: Ref) => Ref;

const SINGLE_OPS = ['Relu', 'Relu6', 'Sigmoid', 'Tanh', 'Elu', 'Selu', 'Softplus', 'Softmax'];

export const ACTIVATIONS = new Map<string, Activation>([
  ...SINGLE_OPS.map((op): [string, Activation] => [op.toLowerCase(), (write, x) => write(op, x)]),
  ...Object.entries<Activation>({
    linear: (_, x) => x,
    hardSigmoid: (write, x) => write('ClipByValue', write('AddV2', write('Mul', x, 0.2), 0.5), 0, 1),
    softsign: (write, x) => write('RealDiv', x, write('AddV2', write('Abs', x), 1)),
    swish: (write, x) => write('Mul', write('Sigmoid', x), x),
    mish: (write, x) => write('Mul', x, write('Tanh', write('Softplus', x))),
    gelu: (write, x) =>
      write('Mul', x, write('Mul', write('AddV2', write('Erf', write('RealDiv', x, Math.SQRT2)), 1), 0.5)),
    gelu_new(write, x) {
      const cubic = write('AddV2', x, write('Mul', write('Pow', x, 3), 0.044715));
      const slope = Math.sqrt(Math.fround(2 / Math.fround(Math.PI)));
      return write('Mul', write('Mul', x, write('AddV2', write('Tanh', write('Mul', cubic, slope)), 1)), 0.5);
    },
  }),
]);

/** The wasm backend's Prelu repeats its slopes end to end, and so broadcasts over leading axes alone. */
export function addPrelu(graph: Graph, x: Ref, slopes: Ref, shape: number[]): Ref {
  const write = writerOf(graph);
  const sizes = graph.shapeOf(slopes) ?? [-1];
  const firstOwn = sizes.findIndex(size => size !== 1);
  const matches = (size: number, axis: number): boolean =>
    firstOwn < 0 || axis < firstOwn || (size > 0 && size === shape[shape.length - sizes.length + axis]);
  return sizes.length <= shape.length && sizes.every(matches)
    ? write('Prelu', x, slopes)
    : write('AddV2', write('Mul', write('Minimum', x, 0), slopes), write('Relu', x));
}
