import {refOf} from '../../model/node.js';
import {COMBINED_NODE} from '../../nodes/detection_nodes.js';
import type {Rewrite, Site, Value} from './site.js';
import {moveAsFloats} from './slices.js';
import {concat, reshape, sizes} from './expressions.js';

/** tfjs reads one transform for each image, and TensorFlow lets them share one. */
function transform(site: Site): Value {
  const [images, transforms, ...rest] = site.inputs;
  const each = site.add('BroadcastTo', [transforms, concat(site, [sizes(site, images, 0, 1), site.constant([8])])]);
  return site.with({inputs: [images, each, ...rest]}).emit();
}

/** wasm gives floats for integers. */
function resizeNearest(site: Site): Value {
  const [images, size] = site.inputs;
  return moveAsFloats(site, images, floats => site.with({inputs: [floats, size]}).emit());
}

/** tfjs drops a box that only reaches the threshold, and applies it in soft suppression too. TensorFlow does neither. */
function overlapThreshold(site: Site): Value {
  const [, , , given, , sigma] = site.inputs;
  const float = (value: number): Value => site.constant(value, 'float32');
  const above = site.add('AddV2', [site.add('Mul', [given, float(1 + 2 ** -23)]), float(2 ** -100)]);
  const hard = site.add('Minimum', [above, float(1)]);
  return sigma ? site.add('SelectV2', [site.add('Greater', [sigma, float(0)]), float(1), hard]) : hard;
}

function suppress(site: Site): Value {
  const inputs = site.inputs.map((input, i) => (i === 3 ? overlapThreshold(site) : input));
  return site.with({inputs, attributes: {pad_to_max_output_size: false}}).emit();
}

/** tfjs pads to no more than the number of boxes in V4, and in V5 neither pads nor counts. */
function suppressAndCount(site: Site): Value[] {
  const selected = suppress(site);
  const lists = site.op === 'NonMaxSuppressionV5' ? [selected, `${selected}:1`] : [selected];
  const count = site.add('Size', [selected]);
  if (!site.flag('pad_to_max_output_size')) return [...lists, count];
  const missing = reshape(site, site.add('Sub', [site.inputs[2], count]), [1]);
  const padded = lists.map((list, i) => {
    const type = i === 0 ? 'int32' : 'float32';
    return concat(site, [list, site.add('Fill', [missing, site.constant(0, type)], {T: {type}})]);
  });
  return [...padded, count];
}

function suppressEachClass(site: Site): Value[] {
  const flags = {pad_per_class: site.flag('pad_per_class'), clip_boxes: site.flag('clip_boxes')};
  const node = site.add(COMBINED_NODE, site.inputs, flags);
  return [0, 1, 2, 3].map(index => refOf(node, index));
}

export const IMAGES: Record<string, Rewrite> = {
  CombinedNonMaxSuppression: suppressEachClass,
  ImageProjectiveTransformV3: transform,
  NonMaxSuppressionV2: suppress,
  NonMaxSuppressionV3: suppress,
  NonMaxSuppressionV4: suppressAndCount,
  NonMaxSuppressionV5: suppressAndCount,
  ResizeNearestNeighbor: resizeNearest,
};
