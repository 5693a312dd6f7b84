import {type Rank, Tensor, type Tensor2D, type Tensor3D, type Tensor4D, type TensorLike} from '@tensorflow/tfjs-core';
import * as ops from './index.js';

/** A function's parameters after the tensor that it is chained on. */
type Rest<F> = F extends (first: never, ...rest: infer Others) => unknown ? Others : never;

declare module '@tensorflow/tfjs-core/dist/tensor.js' {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- must repeat the class's parameter
  interface Tensor<R extends Rank = Rank> {
    spaceToDepth<T extends Tensor>(this: T, ...rest: Rest<typeof ops.spaceToDepth>): T;
    depthToSpace<T extends Tensor>(this: T, ...rest: Rest<typeof ops.depthToSpace>): T;
    dilation2d<T extends Tensor3D | Tensor4D>(this: T, ...rest: Rest<typeof ops.dilation2d>): T;
    erosion2d<T extends Tensor3D | Tensor4D>(this: T, ...rest: Rest<typeof ops.erosion2d>): T;
    fakeQuantWithMinMaxArgs<T extends Tensor>(this: T, ...rest: Rest<typeof ops.fakeQuantWithMinMaxArgs>): T;
    fakeQuantWithMinMaxVars<T extends Tensor>(this: T, ...rest: Rest<typeof ops.fakeQuantWithMinMaxVars>): T;
    fakeQuantWithMinMaxVarsPerChannel<T extends Tensor>(
      this: T,
      ...rest: Rest<typeof ops.fakeQuantWithMinMaxVarsPerChannel>
    ): T;
    quantizeAndDequantizeV2<T extends Tensor>(this: T, ...rest: Rest<typeof ops.quantizeAndDequantizeV2>): T;
    quantizeAndDequantizeV3<T extends Tensor>(this: T, ...rest: Rest<typeof ops.quantizeAndDequantizeV3>): T;
    quantizeAndDequantizeV4<T extends Tensor>(this: T, ...rest: Rest<typeof ops.quantizeAndDequantizeV4>): T;
    quantizeV2<T extends Tensor>(this: T, ...rest: Rest<typeof ops.quantizeV2>): [T, Tensor, Tensor];
    dequantize<T extends Tensor>(this: T, ...rest: Rest<typeof ops.dequantize>): T;
    uniformQuantize<T extends Tensor>(this: T, ...rest: Rest<typeof ops.uniformQuantize>): T;
    uniformDequantize<T extends Tensor>(this: T, ...rest: Rest<typeof ops.uniformDequantize>): T;
    uniformRequantize<T extends Tensor>(this: T, ...rest: Rest<typeof ops.uniformRequantize>): T;
    uniformQuantizedClipByValue<T extends Tensor>(this: T, ...rest: Rest<typeof ops.uniformQuantizedClipByValue>): T;
    uniformQuantizedAdd<T extends Tensor>(...rest: Rest<typeof ops.uniformQuantizedAdd>): T;
    uniformQuantizedDot(...rest: Rest<typeof ops.uniformQuantizedDot>): Tensor2D;
    uniformQuantizedDotHybrid(...rest: Rest<typeof ops.uniformQuantizedDotHybrid>): Tensor2D;
    uniformQuantizedConvolution<T extends Tensor>(this: T, ...rest: Rest<typeof ops.uniformQuantizedConvolution>): T;
    uniformQuantizedConvolutionHybrid<T extends Tensor>(
      this: T,
      ...rest: Rest<typeof ops.uniformQuantizedConvolutionHybrid>
    ): T;
  }
}

// The class that tfjs chains its own methods on, which every copy of tfjs-core shares.
const {prototype} = (globalThis as {_tfGlobals?: Map<string, typeof Tensor>})._tfGlobals?.get('Tensor') ?? Tensor;

for (const [name, run] of Object.entries(ops)) {
  // Stock x.dilation2d runs our kernel already, and takes arguments that ours does not.
  if (typeof run !== 'function' || (name === 'dilation2d' && name in prototype)) continue;
  Object.assign(prototype, {
    [name](this: Tensor, ...rest: unknown[]): Tensor {
      this.throwIfDisposed();
      return (run as (x: Tensor | TensorLike, ...rest: unknown[]) => Tensor)(this, ...rest);
    },
  });
}
