// Pools and resizes.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import {FLOAT, type Ref} from '../../model/node.js';
import {onImageAxes} from '../../model/image_geometry.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';
import {windowOf} from './weighted_ops.js';

function pool(op: string): Translation {
  return use => {
    const window = [use.size(4), use.size(3)];
    if (sizeOf(window) * Math.max(use.shape(0, 4)[3], 1) > 2 ** 26)
      throw new Unsupported('with a window of over 2^26 values');
    return use.activated(use.emit(op, use.inputs(1), {...windowOf(use), ksize: onImageAxes(window)}), 5);
  };
}

function resize(use: OpUse, op: string, field: number): Ref {
  return use.emit(op, use.inputs(2), {align_corners: use.flag(field), half_pixel_centers: use.flag(field + 1)});
}

/** Along one axis, the pixels that a resize with both of its flags picks: the nearest to `(i + 1/2) * scale`. */
function nearestToCentres(use: OpUse, axis: number): Ref {
  const {graph, write} = use;
  const [x, sizes] = use.inputs(2);
  const recorded = use.shape(0, 4)[axis];
  const wanted = graph.list(sizes)?.[axis - 1];
  if (wanted === undefined || wanted > 2 ** 16)
    throw new Unsupported('with both flags, to a size that is open or over 65,536');
  const from = recorded > 0 ? graph.scalar(recorded) : graph.add('Cast', [use.sizes(x, axis, axis + 1)], {DstT: FLOAT});
  const last = write('Sub', from, 1);
  const scale = wanted > 1 ? write('RealDiv', last, wanted - 1) : from;
  const centres = graph.floats(Array.from({length: wanted}, (_, i) => i + 0.5));
  const places = write('Minimum', write('AddV2', write('Mul', centres, scale), 0.5), last);
  return graph.add('Cast', [places], {DstT: {type: 'DT_INT32'}});
}

/** TensorFlow and tfjs refuse both flags at once. */
function resizeNearest(use: OpUse): Ref {
  if (!use.flag(0) || !use.flag(1)) return resize(use, 'ResizeNearestNeighbor', 0);
  const along = (x: Ref, axis: number): Ref =>
    use.emit('GatherV2', [x, nearestToCentres(use, axis), use.graph.ints([axis], [])]);
  return along(along(use.input(), 1), 2);
}

export const IMAGES: Record<string, Translation> = {
  AVERAGE_POOL_2D: pool('AvgPool'),
  MAX_POOL_2D: pool('MaxPool'),
  RESIZE_BILINEAR: use => resize(use, 'ResizeBilinear', 2),
  RESIZE_NEAREST_NEIGHBOR: resizeNearest,
};
