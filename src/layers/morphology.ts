import {cast, type serialization, type Tensor, type Tensor3D, type Tensor4D, tidy} from '@tensorflow/tfjs-core';
import {initializers, layers, type LayerVariable, type Shape} from '@tensorflow/tfjs-layers';
import {checkOneOf, fail, show} from '../../kernels/shared/checks.js';
import {perAxis, planWindow} from '../../kernels/shared/window.js';
import {dilation2d, erosion2d} from '../ops/index.js';
import {type Layer, type LayerArgs, onlyShape, onlyTensor} from './base.js';
import {registerLayers} from './registry.js';

type Pair = [number, number];

export interface MorphologyLayerArgs extends LayerArgs {
  /** The height and width of the structuring element. It starts flat, at 0; `weights` gives another start. */
  kernelSize: number | Pair;
  /** 1 by default. */
  strides?: number | Pair;
  /** `'valid'` by default. */
  padding?: 'valid' | 'same';
  /** 1 by default. */
  dilationRate?: number | Pair;
}

abstract class MorphologyLayer extends layers.Layer {
  readonly window: {kernelSize: Pair; strides: Pair; padding: 'valid' | 'same'; dilationRate: Pair};
  private kernel!: LayerVariable;

  constructor(
    private readonly op: string,
    private readonly morph: typeof dilation2d,
    args: MorphologyLayerArgs,
  ) {
    super(args);
    const {kernelSize, strides = 1, padding = 'valid', dilationRate = 1} = args;
    checkOneOf(op, 'padding', padding, ['valid', 'same']);
    const pair = (name: string, value: number | Pair): Pair => perAxis(op, name, value, 2) as Pair;
    this.window = {
      kernelSize: pair('kernelSize', kernelSize),
      strides: pair('strides', strides),
      padding,
      dilationRate: pair('dilationRate', dilationRate),
    };
  }

  override build(inputShape: Shape | Shape[]): void {
    const channels = this.computeOutputShape(inputShape)[3];
    this.kernel = this.addWeight('kernel', [...this.window.kernelSize, channels], 'float32', initializers.zeros());
    this.built = true;
  }

  override computeOutputShape(inputShape: Shape | Shape[]): Shape {
    const shape = onlyShape(inputShape);
    if (shape.length !== 4 || shape[3] === null)
      fail(this.op, `the input must be [batch,height,width,channels] with known channels, got ${show(shape)}`);
    const {kernelSize, strides, padding, dilationRate} = this.window;
    const sizes = shape
      .slice(1, 3)
      .map(
        (size, axis) =>
          size && planWindow(this.op, size, kernelSize[axis], strides[axis], dilationRate[axis], padding).outSize,
      );
    return [shape[0], ...sizes, shape[3]];
  }

  override call(inputs: Tensor | Tensor[]): Tensor {
    const {strides, padding, dilationRate} = this.window;
    const x = onlyTensor(inputs) as Tensor4D;
    return tidy(() =>
      this.morph(
        x.dtype === 'float32' ? x : cast(x, 'float32'),
        this.kernel.read() as Tensor3D,
        strides,
        padding,
        dilationRate,
      ),
    );
  }

  override getConfig(): serialization.ConfigDict {
    return {...super.getConfig(), ...this.window};
  }
}

class Dilation2D extends MorphologyLayer {
  static className = 'Dilation2D';

  constructor(args: MorphologyLayerArgs) {
    super('dilation2dLayer', dilation2d, args);
  }
}

class Erosion2D extends MorphologyLayer {
  static className = 'Erosion2D';

  constructor(args: MorphologyLayerArgs) {
    super('erosion2dLayer', erosion2d, args);
  }
}

registerLayers(Dilation2D, Erosion2D);

/** `dilation2d` as a layer, with a trainable structuring element. */
export function dilation2dLayer(args: MorphologyLayerArgs): Layer {
  return new Dilation2D(args);
}

/** `erosion2d` as a layer, with a trainable structuring element. */
export function erosion2dLayer(args: MorphologyLayerArgs): Layer {
  return new Erosion2D(args);
}
