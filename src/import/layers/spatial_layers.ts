// The layers that pool, resize or move values.
import {sizeOf} from '../../../kernels/shared/kernel_spec.js';
import type {Graph} from '../../model/graph.js';
import type {Ref} from '../../model/node.js';
import {addScaledSize, onImageAxes} from '../../model/image_geometry.js';
import type {LayerUse, Translation} from './layer_use.js';

/** Runs an image op on a tensor of rank 3 or 4. A sequence becomes an image of one column. */
export function asImage(graph: Graph, x: Ref, shape: number[], write: (image: Ref) => Ref): Ref {
  if (shape.length === 4) return write(x);
  const image = graph.add('ExpandDims', [x, graph.ints([2], [])]);
  graph.shapes.set(image, [shape[0], shape[1], 1, shape[2]]);
  return graph.add('Squeeze', [write(image)], {squeeze_dims: [2]});
}

/** A size of a window, given for one axis or two, as TensorFlow's attribute. */
export function imageAttribute(given: unknown, rank = 4): number[] {
  const [rows = 1, columns = 1] = [given ?? []].flat() as number[];
  return onImageAxes([rows, rank === 4 ? columns : 1]);
}

function pool(op: string): Translation {
  return ({graph, config, x, shape}) =>
    asImage(graph, x, shape, image =>
      graph.add(op, [image], {
        ksize: imageAttribute(config.poolSize),
        strides: imageAttribute(config.strides),
        padding: (config.padding as string).toUpperCase(),
      }),
    );
}

function globalPool(op: string): Translation {
  return ({graph, x, shape}) => graph.add(op, [x, graph.ints([1, 2].slice(0, shape.length - 2))], {keep_dims: false});
}

function upSampling({graph, className, config, x}: LayerUse): Ref {
  const isCentered = className === 'CenteredUpSampling2D';
  const op = isCentered || config.interpolation === 'bilinear' ? 'ResizeBilinear' : 'ResizeNearestNeighbor';
  const size = addScaledSize(graph, x, config.size as number[]);
  return graph.add(op, [x, size], {align_corners: false, half_pixel_centers: isCentered});
}

function cropping({graph, config, x}: LayerUse): Ref {
  const [[top, bottom], [left, right]] = config.cropping as number[][];
  const bounds = [graph.ints([0, top, left]), graph.ints([0, -bottom, -right]), graph.ints([1, 1, 1])];
  return graph.add('StridedSlice', [x, ...bounds], {end_mask: 1 + (bottom ? 0 : 2) + (right ? 0 : 4)});
}

function reshape({graph, x, shape}: LayerUse, wanted: (number | null)[]): Ref {
  const sizes = wanted.map(size => (size === null || size < 0 ? -1 : size));
  if (shape.slice(1).every(size => size > 0)) {
    const rest = sizeOf(shape.slice(1)) / sizeOf(sizes.filter(size => size >= 0));
    return graph.add('Reshape', [x, graph.ints([-1, ...sizes.map(size => (size < 0 ? rest : size))])]);
  }
  const bounds = [0, 1, 1].map(bound => graph.ints([bound]));
  const batch = graph.add('StridedSlice', [graph.add('Shape', [x]), ...bounds], {shrink_axis_mask: 1});
  return graph.add('Reshape', [x, graph.add('Pack', [batch, ...sizes.map(size => graph.ints([size], []))], {axis: 0})]);
}

function concatenate(graph: Graph, parts: Ref[], axis: number): Ref {
  return graph.add('ConcatV2', [...parts, graph.ints([axis], [])], {N: parts.length});
}

function morphology({graph, write, className, config, x, weights: [filter]}: LayerUse): Ref {
  const attributes = {
    strides: imageAttribute(config.strides),
    rates: imageAttribute(config.dilationRate),
    padding: (config.padding as string).toUpperCase(),
  };
  if (className === 'Dilation2D') return graph.add('Dilation2D', [x, filter], attributes);
  const reflected = write('ReverseV2', filter, graph.ints([0, 1]));
  return write('Neg', graph.add('Dilation2D', [write('Neg', x), reflected], attributes));
}

/** These are channels last. */
export const IMAGE_LAYERS: Record<string, Translation> = {
  MaxPooling1D: pool('MaxPool'),
  MaxPooling2D: pool('MaxPool'),
  AveragePooling1D: pool('AvgPool'),
  AveragePooling2D: pool('AvgPool'),
  GlobalMaxPooling1D: globalPool('Max'),
  GlobalMaxPooling2D: globalPool('Max'),
  GlobalAveragePooling1D: globalPool('Mean'),
  GlobalAveragePooling2D: globalPool('Mean'),
  UpSampling2D: upSampling,
  CenteredUpSampling2D: upSampling,
  ZeroPadding2D: ({graph, config, x}) =>
    graph.add('Pad', [x, graph.ints([0, 0, ...(config.padding as number[][]).flat(), 0, 0], [4, 2])]),
  Cropping2D: cropping,
  Flatten: use => reshape(use, [-1]),
  Dilation2D: morphology,
  Erosion2D: morphology,
};

const shuffle: Translation = ({graph, className, config, x}) =>
  graph.add(className, [x], {block_size: config.blockSize as number, data_format: layoutOf(config.dataFormat)});

function layoutOf(dataFormat: unknown): string {
  return dataFormat === 'channelsFirst' ? 'NCHW' : 'NHWC';
}

export const MOVING_LAYERS: Record<string, Translation> = {
  Reshape: use => reshape(use, use.config.targetShape as number[]),
  Permute: ({graph, config, x}) => graph.add('Transpose', [x, graph.ints([0, ...(config.dims as number[])])]),
  Concatenate: ({graph, config, inputs}) => concatenate(graph, inputs, config.axis as number),
  RepeatVector({graph, config, x}) {
    const row = graph.add('ExpandDims', [x, graph.ints([1], [])]);
    return concatenate(graph, new Array<Ref>(config.n as number).fill(row), 1);
  },
  SpaceToDepth: shuffle,
  DepthToSpace: shuffle,
};
