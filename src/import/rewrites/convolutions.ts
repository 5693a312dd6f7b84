import type {Attributes, Rewrite, Site, Value} from './site.js';
import {concat, product, reshape, sizes, transpose} from './expressions.js';

type Step = (site: Site) => Value;

/** Real nets have up to 64 groups, unless each has one channel. */
const MOST_GROUPS = 1024;

/** tfjs reads sizes and strides as if channels came last, so the node runs between two transposes. */
function channelsLast(then: Step = site => site.emit()): Step {
  return site => {
    const layout = site.text('data_format');
    if (layout !== 'NCHW' && layout !== 'NCDHW') return then(site);
    const order = layout === 'NCHW' ? [0, 2, 3, 1] : [0, 2, 3, 4, 1];
    const attributes: Attributes = {data_format: `N${layout.slice(2)}C`};
    for (const name of ['ksize', 'strides', 'dilations', 'explicit_paddings']) {
      const list = site.integers(name);
      const width = list.length / order.length;
      if (width > 0) attributes[name] = order.flatMap(axis => list.slice(axis * width, (axis + 1) * width));
    }
    const inputs = [...site.inputs];
    const image = site.op === 'Conv2DBackpropInput' ? 2 : 0;
    inputs[image] = transpose(site, inputs[image], order);
    if (image > 0) inputs[0] = site.add('GatherV2', [inputs[0], site.constant(order), site.constant(0)]);
    const moved = site.with({inputs, attributes});
    const back = order.map((_, axis) => order.indexOf(axis));
    return transpose(site, then(moved), back);
  };
}

/** Puts `rate - 1` zeros between a filter's taps along one axis. */
function spread(site: Site, filter: Value, axis: number, rate: number): Value {
  if (rate <= 1) return filter;
  const before = sizes(site, filter, 0, axis);
  const after = sizes(site, filter, axis + 1);
  const taps = reshape(site, filter, [-1, 1], product(site, after));
  const padded = site.add('Pad', [taps, reshape(site, site.constant([0, 0, 0, rate - 1, 0, 0]), [3, 2])]);
  const rows = reshape(site, padded, product(site, before), [-1], product(site, after));
  const bounds = [
    [0, 0],
    [0, 1 - rate],
    [1, 1],
  ].map(list => site.constant(list));
  return reshape(site, site.add('StridedSlice', [rows, ...bounds], {end_mask: 1}), before, [-1], after);
}

/** tfjs cannot both stride and dilate, and ignores the dilations of a transposed convolution. */
function convolve(site: Site): Value {
  const dilations = site.integers('dilations');
  const strided = site.integers('strides').some(stride => stride > 1);
  if (!strided && site.op !== 'Conv2DBackpropInput') return site.emit();
  const [first, filter, ...rest] = site.inputs;
  const dilated = dilations.slice(1, -1).reduce((each, rate, axis) => spread(site, each, axis, rate), filter);
  return site.with({inputs: [first, dilated, ...rest], attributes: {dilations: dilations.map(() => 1)}}).emit();
}

/** tfjs has no groups. */
function groupedConvolution(site: Site): Value {
  const [x, filter] = site.inputs;
  const channels = site.shapeOf(x)?.[3] ?? 0;
  const [height, width, inputs, features] = site.shapeOf(filter) ?? [];
  const groups = channels / inputs;
  if (!(groups > 1) || channels % inputs || features % groups) return convolve(site);
  if (inputs === 1) {
    const depthwise = reshape(site, filter, [height, width, channels, features / groups]);
    return convolve(site.with({op: 'DepthwiseConv2dNative', inputs: [x, depthwise]}));
  }
  if (groups > MOST_GROUPS) return convolve(site);
  const [images, filters] = [x, filter].map(whole => site.add('Split', [site.constant(3), whole], {num_split: groups}));
  const parts = Array.from({length: groups}, (_, i) =>
    convolve(site.with({inputs: [`${images}:${i}`, `${filters}:${i}`]})),
  );
  return concat(site, parts, 3);
}

/** wasm starts this maximum at zero, so it is taken over each plane and then across planes. */
function maxPool3D(site: Site): Value {
  const [x] = site.inputs;
  const size = site.integers('ksize');
  const strides = site.integers('strides');
  const pool = (images: Value, pick: (list: number[]) => number[]): Value =>
    site.add('MaxPool', [images], {ksize: pick(size), strides: pick(strides), padding: site.text('padding')});
  const planes = pool(reshape(site, x, [-1], sizes(site, x, 2)), list => [1, ...list.slice(2)]);
  const stacked = reshape(
    site,
    planes,
    sizes(site, x, 0, 2),
    product(site, sizes(site, planes, 1, 3)),
    sizes(site, x, 4),
  );
  const pooled = pool(stacked, list => [1, list[1], 1, 1]);
  return reshape(site, pooled, sizes(site, pooled, 0, 2), sizes(site, planes, 1));
}

export const convolution = channelsLast(groupedConvolution);

/** In training mode it takes its input's own statistics. That is how Keras 2 spells layer normalization. */
function batchNormalization(site: Site): ReturnType<Rewrite> {
  if (!site.flag('is_training')) return channelsLast()(site);
  const [x, ...lists] = site.inputs;
  const format = site.text('data_format');
  const isOneImage = site.shapeOf(x)?.[0] === 1;
  const axes = [...format].flatMap((letter, axis) => (letter === 'C' || (axis === 0 && isOneImage) ? [] : [axis]));
  const meanOf = (values: Value): Value => site.add('Mean', [values, site.constant(axes)], {keep_dims: true});
  const alongChannels = site.constant([...format].map(letter => (letter === 'C' ? -1 : 1)));
  const [scale, offset] = lists.slice(0, 2).map(list => site.add('Reshape', [list, alongChannels]));
  const centred = site.add('Sub', [x, meanOf(x)]);
  const variance = site.add('AddV2', [
    meanOf(site.add('Square', [centred])),
    site.constant(site.number('epsilon'), 'float32'),
  ]);
  return site.add('AddV2', [
    site.add('Mul', [centred, site.add('Mul', [site.add('Rsqrt', [variance]), scale])]),
    offset,
  ]);
}

export const WINDOWS: Record<string, Rewrite> = {
  AvgPool: channelsLast(),
  AvgPool3D: channelsLast(),
  Conv2D: convolution,
  Conv2DBackpropInput: channelsLast(convolve),
  Conv3D: channelsLast(convolve),
  DepthwiseConv2dNative: channelsLast(convolve),
  FusedBatchNorm: batchNormalization,
  FusedBatchNormV2: batchNormalization,
  FusedBatchNormV3: batchNormalization,
  MaxPool: channelsLast(),
  MaxPool3D: channelsLast(maxPool3D),
};
