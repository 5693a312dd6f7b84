// The float peer: the nodes that tfjs's converter writes for these models. No Node API, so pages can use it.
import * as tf from '@tensorflow/tfjs';
import type {Step} from './fold.js';

type Attributes = Record<string, object>;

const FLOAT = {type: 'DT_FLOAT'};
const ACTIVATION_OPS = {relu: 'Relu', relu6: 'Relu6'};
const PRODUCT_OPS = {conv: '_FusedConv2D', depthwise: 'FusedDepthwiseConv2dNative', dense: '_FusedMatMul'};

function onImageAxes(pair: number[]): object {
  return {list: {i: [1, ...pair, 1]}};
}

function windowAttributes({strides}: Step): Attributes {
  return {strides: onImageAxes(strides!), padding: {s: btoa('SAME')}, data_format: {s: btoa('NHWC')}};
}

class Writer {
  readonly nodes: object[] = [];
  readonly weightSpecs: tf.io.WeightsManifestEntry[] = [];
  readonly weightData: ArrayBuffer[] = [];

  node(op: string, input: string[], attr: Attributes = {}): string {
    const name = `${op}_${this.nodes.length}`;
    this.nodes.push({name, op, input, attr});
    return name;
  }

  constant(values: Float32Array | Int32Array, shape: number[]): string {
    const name = this.node('Const', []);
    this.weightSpecs.push({name, shape, dtype: values instanceof Int32Array ? 'int32' : 'float32'});
    this.weightData.push(values.buffer as ArrayBuffer);
    return name;
  }

  ints(values: number[]): string {
    return this.constant(Int32Array.from(values), [values.length]);
  }

  scalar(value: number): string {
    return this.constant(Float32Array.of(value), []);
  }
}

function writeProduct(graph: Writer, op: string, step: Step, x: string): string {
  const weights = [step.kernel!, step.bias!].map(({values, shape}) => graph.constant(values, shape));
  const fused = step.activation ? ['BiasAdd', ACTIVATION_OPS[step.activation]] : ['BiasAdd'];
  const layout: Attributes =
    step.op === 'dense'
      ? {transpose_a: {b: false}, transpose_b: {b: false}}
      : {...windowAttributes(step), dilations: onImageAxes([1, 1])};
  return graph.node(op, [x, ...weights], {
    ...layout,
    num_args: {i: 1},
    fused_ops: {list: {s: fused.map(name => btoa(name))}},
  });
}

function writeHardSigmoid(graph: Writer, x: string): string {
  const clamped = graph.node('Relu6', [graph.node('AddV2', [x, graph.scalar(3)])]);
  return graph.node('Mul', [clamped, graph.scalar(1 / 6)]);
}

function writeStep(graph: Writer, step: Step, inputs: string[]): string {
  const [x] = inputs;
  switch (step.op) {
    case 'input':
      return graph.node('Placeholder', [], {
        dtype: FLOAT,
        shape: {shape: {dim: [-1, ...step.shape].map(size => ({size}))}},
      });
    case 'conv':
    case 'depthwise':
    case 'dense':
      return writeProduct(graph, PRODUCT_OPS[step.op], step, x);
    case 'add': {
      const sum = graph.node('AddV2', inputs);
      return step.activation ? graph.node(ACTIVATION_OPS[step.activation], [sum]) : sum;
    }
    case 'multiply':
      return graph.node('Mul', inputs);
    case 'hardSigmoid':
      return writeHardSigmoid(graph, x);
    case 'hardSwish':
      return graph.node('Mul', [x, writeHardSigmoid(graph, x)]);
    case 'concatenate':
      return graph.node('ConcatV2', [...inputs, graph.constant(Int32Array.of(3), [])], {N: {i: inputs.length}});
    case 'maxPool':
      return graph.node('MaxPool', inputs, {...windowAttributes(step), ksize: onImageAxes(step.window!)});
    case 'mean':
      return graph.node('Mean', [x, graph.ints([1, 2])], {keep_dims: {b: false}});
    case 'upsample':
      return graph.node('ResizeNearestNeighbor', [x, graph.ints(step.shape.slice(0, 2))], {
        align_corners: {b: false},
        half_pixel_centers: {b: true},
      });
    case 'reshape':
      return graph.node('Reshape', [x, graph.ints([-1, ...step.shape])]);
  }
}

/** A float graph model of folded steps, with each bias and ReLU fused into its product. */
export function fusedGraphModel(steps: Step[]): tf.GraphModel {
  const graph = new Writer();
  const nodeOf = new Map<number, string>();
  for (const step of steps) {
    const inputs = step.inputs.map(id => nodeOf.get(id)!);
    nodeOf.set(step.id, writeStep(graph, step, inputs));
  }
  const {nodes, weightSpecs, weightData} = graph;
  const modelTopology = {node: nodes, versions: {producer: 1}};
  return tf.loadGraphModelSync(tf.io.fromMemorySync({modelTopology, weightSpecs, weightData})) as tf.GraphModel;
}
