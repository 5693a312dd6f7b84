import type {Tensor} from '@tensorflow/tfjs-core';

/** A graph model tells nothing of its end, but it disposes its weights. */
export function whenDisposed(weight: Tensor, release: () => void): void {
  const dispose = weight.dispose.bind(weight);
  weight.dispose = () => {
    release();
    dispose();
  };
}
