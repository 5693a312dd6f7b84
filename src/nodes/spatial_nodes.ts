import type {GraphNode, OpExecutor} from '@tensorflow/tfjs-converter';
import {fail, show} from '../../kernels/shared/checks.js';
import {runKernel} from '../ops/run_kernel.js';
import {type DataFormat, depthToSpace, spaceToDepth} from '../ops/index.js';
import {attr, required} from './attributes.js';

function shuffleNode(shuffle: typeof spaceToDepth): OpExecutor {
  return node =>
    shuffle(
      node.inputs[0],
      required(node, 'block_size'),
      attr(node, 'data_format', 'NHWC').toUpperCase() as DataFormat,
    );
}

function spatialPair(node: GraphNode, name: string): number[] {
  const values = attr(node, name, [1, 1, 1, 1]);
  if (values.length !== 4 || values[0] !== 1 || values[3] !== 1)
    fail('dilation2d', `${name} must be [1,height,width,1], got ${show(values)}`);
  return values.slice(1, 3);
}

function dilationNode(kernelName: string): OpExecutor {
  return node => {
    const [x, filter, dy] = node.inputs;
    const attrs = {
      strides: spatialPair(node, 'strides'),
      dilations: spatialPair(node, 'rates'),
      pad: required(node, 'padding'),
    };
    return runKernel(kernelName, {x, filter, ...(kernelName !== 'Dilation2D' && {dy})}, attrs);
  };
}

export const spatialNodes: Record<string, OpExecutor> = {
  SpaceToDepth: shuffleNode(spaceToDepth),
  DepthToSpace: shuffleNode(depthToSpace),
  Dilation2D: dilationNode('Dilation2D'),
  Dilation2DBackpropInput: dilationNode('Dilation2DBackpropInput'),
  Dilation2DBackpropFilter: dilationNode('Dilation2DBackpropFilter'),
};
