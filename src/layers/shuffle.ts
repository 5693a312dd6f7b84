import type {serialization, Tensor} from '@tensorflow/tfjs-core';
import {layers, type Shape} from '@tensorflow/tfjs-layers';
import {checkInteger, checkOneOf} from '../../kernels/shared/checks.js';
import {depthToSpaceSpec, type ShuffleAttrs, spaceToDepthSpec} from '../../kernels/shared/shuffle.js';
import {runKernel} from '../ops/run_kernel.js';
import {type Layer, type LayerArgs, onlyShape, onlyTensor} from './base.js';
import {registerLayers} from './registry.js';

export interface ShuffleLayerArgs extends LayerArgs {
  /** At least 2. */
  blockSize: number;
  /** `'channelsLast'` by default. */
  dataFormat?: 'channelsLast' | 'channelsFirst';
}

abstract class ShuffleLayer extends layers.Layer {
  abstract readonly spec: typeof spaceToDepthSpec;
  readonly attrs: ShuffleAttrs;

  constructor(op: string, args: ShuffleLayerArgs) {
    super(args);
    const {blockSize, dataFormat = 'channelsLast'} = args;
    checkOneOf(op, 'dataFormat', dataFormat, ['channelsLast', 'channelsFirst']);
    this.attrs = {
      blockSize: checkInteger(op, 'blockSize', blockSize, 2),
      dataFormat: dataFormat === 'channelsLast' ? 'NHWC' : 'NCHW',
    };
  }

  override computeOutputShape(inputShape: Shape | Shape[]): Shape {
    const shape = onlyShape(inputShape);
    // 0 stands in for an open size: every block size divides it.
    const {outputs} = this.spec.plan({x: {shape: shape.map(size => size ?? 0), dtype: 'float32'}}, this.attrs);
    return outputs[0].shape.map((size, axis) => (shape[axis] === null ? null : size));
  }

  override call(inputs: Tensor | Tensor[]): Tensor {
    return runKernel(this.spec.name, {x: onlyTensor(inputs)}, this.attrs);
  }

  override getConfig(): serialization.ConfigDict {
    const {blockSize, dataFormat} = this.attrs;
    return {...super.getConfig(), blockSize, dataFormat: dataFormat === 'NHWC' ? 'channelsLast' : 'channelsFirst'};
  }
}

class SpaceToDepth extends ShuffleLayer {
  static className = 'SpaceToDepth';
  readonly spec = spaceToDepthSpec;

  constructor(args: ShuffleLayerArgs) {
    super('spaceToDepthLayer', args);
  }
}

class DepthToSpace extends ShuffleLayer {
  static className = 'DepthToSpace';
  readonly spec = depthToSpaceSpec;

  constructor(args: ShuffleLayerArgs) {
    super('depthToSpaceLayer', args);
  }
}

registerLayers(SpaceToDepth, DepthToSpace);

/** `spaceToDepth` as a layer. */
export function spaceToDepthLayer(args: ShuffleLayerArgs): Layer {
  return new SpaceToDepth(args);
}

/** `depthToSpace` as a layer. */
export function depthToSpaceLayer(args: ShuffleLayerArgs): Layer {
  return new DepthToSpace(args);
}
