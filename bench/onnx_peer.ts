import type * as tf from '@tensorflow/tfjs';
import * as ort from 'onnxruntime-web';
import protobuf from 'protobufjs';
import type {Contender} from './turns.js';

// The few fields of ONNX's schema that a one-node model needs.
const SCHEMA = `syntax = "proto2";
  message Model { optional int64 irVersion = 1; optional Graph graph = 7; repeated Opset opsets = 8; }
  message Opset { optional string domain = 1; optional int64 version = 2; }
  message Graph { repeated Node nodes = 1; optional string name = 2; repeated Tensor weights = 5; repeated Value inputs = 11; repeated Value outputs = 12; }
  message Node { repeated string inputs = 1; repeated string outputs = 2; optional string op = 4; optional string domain = 7; }
  message Tensor { repeated int64 dims = 1; optional int32 type = 2; optional string name = 8; optional bytes data = 9; }
  message Value { optional string name = 1; optional Type type = 2; }
  message Type { optional TensorType tensor = 1; }
  message TensorType { optional int32 element = 1; }`;

const FLOAT = 1;
const INT8 = 3;

/** onnxruntime-web's DynamicQuantizeMatMul, with the weights built into the session so that it can pack them. */
export async function onnxDot(lhs: tf.Tensor, rhs: tf.Tensor, scales: tf.Tensor): Promise<Contender> {
  const weight = (name: string, type: number, dims: number[], {buffer}: ArrayBufferView): object => ({
    name,
    type,
    dims,
    data: new Uint8Array(buffer),
  });
  const floatValue = (name: string): object => ({name, type: {tensor: {element: FLOAT}}});
  const model = {
    irVersion: 8,
    opsets: [
      {domain: '', version: 17},
      {domain: 'com.microsoft', version: 1},
    ],
    graph: {
      name: 'dot',
      nodes: [
        {op: 'DynamicQuantizeMatMul', domain: 'com.microsoft', inputs: ['lhs', 'rhs', 'scales'], outputs: ['product']},
      ],
      weights: [
        weight('rhs', INT8, rhs.shape, Int8Array.from(rhs.dataSync())),
        weight('scales', FLOAT, scales.shape, Float32Array.from(scales.dataSync())),
      ],
      inputs: [floatValue('lhs')],
      outputs: [floatValue('product')],
    },
  };
  ort.env.wasm.numThreads = 1;
  const session = await ort.InferenceSession.create(
    protobuf.parse(SCHEMA).root.lookupType('Model').encode(model).finish(),
  );
  const feeds = {lhs: new ort.Tensor('float32', Float32Array.from(lhs.dataSync()), lhs.shape)};
  return {name: 'onnxruntime-web', run: () => session.run(feeds)};
}
