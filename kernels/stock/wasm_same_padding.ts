// With 'same' padding and a stride longer than the window, the stock convolutions may give zeros. They are right
// when they are told the amounts.
import * as tf from '@tensorflow/tfjs-core';
import {wrapKernel} from '../shared/register.js';

type Shape4D = [number, number, number, number];

const CONVOLUTIONS = [tf.Conv2D, tf.FusedConv2D, tf.DepthwiseConv2dNative, tf.FusedDepthwiseConv2D];

function withAmounts({x, filter}: tf.NamedTensorInfoMap, attrs: tf.Conv2DAttrs): tf.Conv2DAttrs {
  const {pad, strides, dilations} = attrs;
  if (pad !== 'same' || attrs.dataFormat === 'NCHW') return attrs;
  const {padInfo, filterHeight, filterWidth, strideHeight, strideWidth} = tf.backend_util.computeConv2DInfo(
    x!.shape as Shape4D,
    filter!.shape as Shape4D,
    strides,
    dilations ?? 1,
    pad,
  );
  if (strideHeight <= filterHeight && strideWidth <= filterWidth) return attrs;
  const {top, bottom, left, right} = padInfo;
  // prettier-ignore
  return {...attrs, pad: [[0, 0], [top, bottom], [left, right], [0, 0]]};
}

export function mendSamePadding(backendName: string): void {
  for (const name of CONVOLUTIONS) {
    wrapKernel(name, backendName, (call, stock) => {
      const attrs = withAmounts(call.inputs, call.attrs as unknown as tf.Conv2DAttrs);
      return stock({...call, attrs: attrs as unknown as tf.NamedAttrMap});
    });
  }
}
