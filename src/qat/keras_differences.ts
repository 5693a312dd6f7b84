import {fail} from '../../kernels/shared/checks.js';
import {exceedsOne} from '../../kernels/stock/gradients/dilated.js';
import type {Layer} from '../layers/base.js';
import {KERAS_FORMS} from '../layers/keras_forms.js';
import {knownClassOf, withInnerLayers} from '../layers/known_classes.js';
import type {Step} from '../layers/layer_graph.js';

function ownDifference(layer: Layer): string | undefined {
  const className = knownClassOf(layer);
  if (/^(Quantized)?(DepthwiseConv2D|Conv\dDTranspose)$/.test(className))
    return exceedsOne((layer as Layer & {dilationRate: unknown}).dilationRate)
      ? 'tfjs ignores its dilationRate, and Keras does not'
      : undefined;
  if (className === 'UpSampling2D' && layer.getConfig().interpolation === 'bilinear')
    return 'tfjs interpolates from the corners of pixels, and Keras from their centres';
  return undefined;
}

/** How a layer, or one inside it, computes something other than its namesake in Keras. */
export function kerasDifference(layer: Layer): string | undefined {
  return withInnerLayers(layer).map(ownDifference).find(Boolean);
}

function hasKerasForm(layer: Layer): boolean {
  const {dataFormat, strides} = layer.getConfig();
  const className = knownClassOf(layer);
  if (dataFormat === 'channelsFirst') return false;
  return className === 'UpSampling2D' || (className in KERAS_FORMS && !exceedsOne(strides));
}

/** Warns of differences when the caller has not chosen a side, and refuses those that cannot follow Keras. */
export function checkKerasDifferences(steps: Step[], followKeras: boolean | undefined): void {
  const differing = [...new Set(steps.map(({layer}) => layer))].filter(kerasDifference);
  const describe = (layer: Layer): string => `layer '${layer.name}': ${kerasDifference(layer)}`;
  const stuck = differing.filter(layer => !hasKerasForm(layer));
  if (followKeras && stuck.length > 0) {
    const wayOut = "Export the model from Keras, and use 'tfjs-quant-ops convert'";
    fail('quantizeModel', `followKeras cannot mend ${describe(stuck[0])}. ${wayOut}`);
  }
  if (followKeras !== undefined || differing.length === 0) return;
  const others = differing.length > 1 ? ` (and ${differing.length - 1} more; see quantizationReport)` : '';
  console.warn(
    `quantizeModel: ${describe(differing[0])}${others}. ` +
      'Pass {followKeras: true} if the model was trained in Keras, and {followKeras: false} if in tfjs.',
  );
}
