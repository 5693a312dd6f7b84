import * as tf from '@tensorflow/tfjs';
import * as ops from 'tfjs-quant-ops';
import {bytes, copyOf, floats, IMAGE, on, perChannel, perTensor, twin} from './data.js';
import type {Row, RowMaker} from './measure.js';
import {digitNet, trainingStep} from './models/training_nets.js';
import {onnxDot} from './onnx_peer.js';
import {withStockGradients} from './stock_kernels.js';
import type {Contender} from './turns.js';

type Compute = () => tf.Tensor | tf.Tensor[];

function ours(compute: Compute): Contender {
  return on('cpu', 'ours', compute);
}

function stock(compute: Compute, speedUp?: number, name = 'stock wasm'): Row['peers'][number] {
  return {...on('wasm', name, compute), speedUp};
}

function dotHybrid([rows, depth, columns]: number[], overOnnx?: number, overWasm?: number): RowMaker {
  return [
    `DotHybrid [${rows},${depth}] by [${depth},${columns}]`,
    async () => {
      const lhs = floats([rows, depth]);
      const rhs = bytes([depth, columns]);
      const quantization = perChannel(columns, 1);
      const a = twin(lhs);
      const b = twin(rhs, 'float32');
      const onnx = await onnxDot(lhs, rhs, quantization.scales as tf.Tensor);
      return {
        ours: ours(() => ops.uniformQuantizedDotHybrid(lhs, rhs, quantization)),
        peers: [{...onnx, speedUp: overOnnx}, stock(() => tf.matMul(a, b), overWasm, 'stock wasm, float32')],
      };
    },
  ];
}

const firstCall: RowMaker = [
  'DotHybrid [1,1024] by new [1024,1024] weights',
  () => {
    const lhs = floats([1, 1024]);
    const quantization = perChannel(1024, 1);
    const levels = bytes([1024, 1024]).dataSync();
    const a = twin(lhs);
    const weights = new Float32Array(levels);
    return {
      ours: ours(() => ops.uniformQuantizedDotHybrid(lhs, tf.tensor(levels, [1024, 1024]), quantization)),
      peers: [stock(() => tf.matMul(a, tf.tensor(weights, [1024, 1024])), undefined, 'stock wasm, float32')],
    };
  },
];

function convolution(shape: number[], features: number, depthwise: boolean, speedUp?: number): RowMaker {
  return [
    `int8 ${depthwise ? 'depthwise ' : ''}convolution [${shape}], 3x3, ${features} out`,
    () => {
      const x = bytes(shape);
      const weights = bytes([3, 3, depthwise ? 1 : shape[3], features]);
      const input = perTensor(0.02, -3);
      const kernel = perChannel(features, 3);
      const output = perTensor(0.5, 2);
      const [stockX, stockWeights] = [x, depthwise ? weights.reshape([3, 3, features, 1]) : weights].map(each =>
        twin(each as tf.Tensor4D, 'float32'),
      );
      const options = {pad: 'same', featureGroupCount: depthwise ? features : 1} as const;
      return {
        ours: ours(() => ops.uniformQuantizedConvolution(x, weights, input, kernel, output, options)),
        peers: [
          stock(
            () => (depthwise ? tf.depthwiseConv2d : tf.conv2d)(stockX, stockWeights, 1, 'same'),
            speedUp,
            'stock wasm, float32',
          ),
        ],
      };
    },
  ];
}

function dilation(kernel: string, shape: number[], size: number, speedUp?: number, flat = false): RowMaker {
  return [
    `${kernel} [${shape}], ${flat ? 'flat ' : ''}${size}x${size}`,
    () => {
      const inputs = {
        x: floats(shape),
        filter: floats([size, size, shape[3]], 0, flat ? 0 : 1),
        ...(kernel !== 'Dilation2D' && {dy: floats(shape)}),
      };
      const twins = Object.fromEntries(Object.entries(inputs).map(([name, tensor]) => [name, twin(tensor)]));
      const run = (name: string, operands: tf.NamedTensorMap) => (): tf.Tensor =>
        tf.engine().runKernel(name, operands, {strides: 1, pad: 'same', dilations: 1});
      return {ours: ours(run(kernel, inputs)), peers: [stock(run(`Stock${kernel}`, twins), speedUp)]};
    },
  ];
}

function againstCopy(
  work: string,
  shape: number[],
  cost: number | undefined,
  prepare: (x: tf.Tensor) => Compute,
): RowMaker {
  return [
    `${work} [${shape}]`,
    () => {
      const x = floats(shape);
      return {ours: ours(prepare(x)), peers: [{...copyOf(x), cost}]};
    },
  ];
}

function fakeQuant(shape: number[], cost?: number, gradient = false): RowMaker {
  return againstCopy(`per-channel fake quantization${gradient ? ', gradient' : ''}`, shape, cost, x => {
    const min = floats(shape.slice(-1), -1, -0.5);
    const max = floats(shape.slice(-1), 0.5, 1);
    const dy = floats(shape);
    if (!gradient) return () => ops.fakeQuantWithMinMaxVarsPerChannel(x, min, max);
    return () =>
      tf
        .engine()
        .runKernel('FakeQuantWithMinMaxVarsPerChannelGradient', {x, dy, min, max}, {numBits: 8, narrowRange: false});
  });
}

function add(shape: number[], cost?: number): RowMaker {
  return againstCopy('Add, three scales', shape, cost, () => {
    const lhs = bytes(shape);
    const rhs = bytes(shape);
    const left = perTensor(0.0213, 3);
    const right = perTensor(0.0371, -5);
    const sum = perTensor(0.0529, 1, ops.QINT32);
    return () => ops.uniformQuantizedAdd(lhs, rhs, left, right, sum);
  });
}

function shuffle(name: 'spaceToDepth' | 'depthToSpace', shape: number[], cost?: number): RowMaker {
  return againstCopy(`${name}, block 2`, shape, cost, x => () => ops[name](x, 2));
}

const tiny: RowMaker = [
  'fake quantization [8], for the cost of a call',
  () => {
    const x = floats([8]);
    return {
      ours: ours(() => ops.fakeQuantWithMinMaxArgs(x)),
      peers: [on('cpu', 'stock cpu, tf.clipByValue', () => tf.clipByValue(x, -1, 1))],
    };
  },
];

const training: RowMaker = [
  'quantized training step on wasm, convolutional net',
  () => {
    const [stockStep, floatStep] = [digitNet(), digitNet()].map(trainingStep);
    return {
      ours: on('wasm', 'ours', trainingStep(ops.quantizeModel(digitNet()))),
      peers: [
        {...on('cpu', 'stock cpu, float', () => withStockGradients(stockStep)), speedUp: 8},
        on('cpu', 'cpu with our gradients, float', floatStep),
      ],
    };
  },
];

export const HOST_ROWS: RowMaker[] = [
  dotHybrid([64, 1024, 1024], 1, 1.8),
  dotHybrid([1, 1024, 1024], 4, 2),
  dotHybrid([37, 785, 131]),
  firstCall,
  convolution([1, 56, 56, 64], 64, false, 1.3),
  convolution([1, 56, 56, 64], 64, true),
  convolution([1, 111, 113, 3], 17, false),
  dilation('Dilation2D', IMAGE, 5, 15),
  dilation('Dilation2DBackpropInput', IMAGE, 5, 8),
  dilation('Dilation2DBackpropFilter', IMAGE, 5, 8),
  dilation('Dilation2D', [1, 511, 513, 1], 5),
  dilation('Dilation2D', [1, 255, 257, 3], 5),
  dilation('Dilation2D', [1, 255, 257, 3], 15, undefined, true),
  dilation('Dilation2D', [1, 255, 257, 3], 31, undefined, true),
  fakeQuant(IMAGE, 3),
  fakeQuant(IMAGE, 6, true),
  tiny,
  training,
  add(IMAGE, 6),
  shuffle('spaceToDepth', IMAGE, 2.5),
  shuffle('depthToSpace', IMAGE, 2.5),
  shuffle('spaceToDepth', [1, 1022, 1026, 1]),
  shuffle('spaceToDepth', [1, 590, 594, 3]),
  shuffle('depthToSpace', [1, 511, 513, 4]),
  shuffle('depthToSpace', [1, 295, 297, 12]),
];
