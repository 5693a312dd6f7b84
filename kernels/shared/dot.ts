import {checkRank, fail, output, show} from './checks.js';
import {type Contraction, hybridSpec, type SpreadWindow, staticSpec} from './contraction.js';
import type {Shaped} from './kernel_spec.js';
import type {StridedView} from './strided_view.js';

export const POINT: SpreadWindow = {inSize: 1, outSize: 1, taps: 1, stride: 1, rate: 1, padBefore: 0, spread: 1};

function inOrder(size: number): StridedView {
  return {extents: [size], strides: [1]};
}

export function planDot(op: string, lhs: Shaped, rhs: Shaped): Contraction {
  checkRank(op, 'lhs', lhs, 2);
  checkRank(op, 'rhs', rhs, 2);
  const [batch, channels] = lhs.shape;
  const features = rhs.shape[1];
  if (rhs.shape[0] !== channels) {
    fail(
      op,
      `rhs must have ${channels} rows, one for each column of lhs, got ${rhs.shape[0]} (shapes ${show(lhs.shape)} and ${show(rhs.shape)})`,
    );
  }
  return {
    batch,
    rows: POINT,
    columns: POINT,
    channels,
    features,
    groups: 1,
    lhsView: inOrder(batch * channels),
    rhsView: inOrder(channels * features),
    outputView: inOrder(batch * features),
    outputShape: output(op, [batch, features], 'int32').shape,
    rhsFeatureAxis: 1,
    outputFeatureAxis: 1,
  };
}

export const dotSpec = staticSpec<unknown>('UniformQuantizedDot', planDot, true);
export const dotHybridSpec = hybridSpec<unknown>('UniformQuantizedDotHybrid', planDot);
