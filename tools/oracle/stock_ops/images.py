"""Ops over windows of images, and over boxes."""

from itertools import product

import numpy as np
from recorder import case, const, draw, f32, i32

PADDINGS = ("SAME", "VALID")
ONES = [1, 1, 1, 1]
EXPLICIT = {"padding": "EXPLICIT", "explicit_paddings": [0, 0, 1, 2, 0, 1, 0, 0]}


def convolutions() -> None:
    x = draw(2, 5, 4, 2)
    options: dict[str, object]
    given: tuple[object, ...]
    for op in ("Conv2D", "DepthwiseConv2dNative"):
        for padding, window in product(PADDINGS, ((2, 3), (1, 1), (3, 3))):
            for strides in (ONES, [1, 2, 2, 1]):
                case(op, x[:1], const(draw(*window, 2, 2)), strides=strides, padding=padding)
        weights = const(draw(2, 2, 2, 2))
        for strides in (ONES, [1, 2, 2, 1]):
            case(op, x, weights, strides=strides, **EXPLICIT)
        for padding in PADDINGS:
            case(op, x.transpose(0, 3, 1, 2), weights, strides=[1, 1, 2, 2], padding=padding, data_format="NCHW")
        case(op, x[:1, :2, :2], const(draw(1, 1, 2, 2)), strides=ONES, **EXPLICIT)
        for dtype in ("float16", "float64", "int32"):
            case(op, draw(1, 3, 3, 1, dtype=dtype), const(draw(2, 2, 1, 2, dtype=dtype)), strides=ONES, padding="SAME")
    for padding in PADDINGS:
        case("Conv2D", x, weights, strides=[1, 1, 3, 1], padding=padding)
        case("Conv2D", x, weights, strides=ONES, padding=padding, dilations=[1, 2, 3, 1])
        case("Conv2D", x, weights, strides=[1, 2, 2, 1], padding=padding, dilations=[1, 2, 2, 1])
        # Only XLA heeds a depthwise convolution's dilations.
        options = {"strides": ONES, "padding": padding, "dilations": [1, 1, 2, 2], "data_format": "NCHW"}
        case("DepthwiseConv2dNative", x.transpose(0, 3, 1, 2), weights, **options)
    for inputs in (1, 2):
        case("Conv2D", draw(1, 3, 3, 4), const(draw(2, 2, inputs, 4)), strides=ONES, padding="VALID")
    for fused in ([], ["Relu"], ["Relu6"], ["Elu"], ["LeakyRelu"]):
        options = {"strides": ONES, "padding": "SAME", "fused_ops": ["BiasAdd", *fused], "num_args": 1}
        case("_FusedConv2D", x[:1], weights, (const(draw(2)),), (), **options)
    for padding, stride, size in product(PADDINGS, (1, 2), (2, 3)):
        height, width = ((each - (size - 1) * (padding == "VALID") + stride - 1) // stride for each in (5, 4))
        given = ([1, 5, 4, 2], const(draw(size, size, 2, 3)), draw(1, height, width, 3))
        case("Conv2DBackpropInput", *given, strides=[1, stride, stride, 1], padding=padding)
    given = ([1, 3, 3, 2], weights)
    case("Conv2DBackpropInput", *given, draw(1, 5, 3, 2), strides=ONES, **EXPLICIT)
    options = {"strides": ONES, "padding": "SAME", "data_format": "NCHW", "dilations": [1, 1, 2, 2]}
    case("Conv2DBackpropInput", [1, 2, 3, 3], weights, draw(1, 2, 3, 3), **options)
    case(
        "Conv2DBackpropInput", [1, 2, 3, 3], weights, draw(1, 2, 3, 3), strides=ONES, padding="SAME", data_format="NCHW"
    )
    options |= {"strides": [1, 1, 2, 1], "padding": "VALID", "dilations": [1, 1, 3, 2]}
    case("Conv2DBackpropInput", [1, 2, 7, 4], weights, draw(1, 2, 2, 2), **options)
    options |= {"strides": [1, 1, 2, 2], "padding": "SAME"}
    case("DepthwiseConv2dNative", draw(1, 2, 7, 4), weights, **options)
    case("Conv2D", draw(1, 4, 7, 4), weights, **options)
    volume, weights = draw(1, 3, 4, 3, 2), const(draw(2, 2, 2, 2, 2))
    for padding, strides in product(PADDINGS, ([1] * 5, [1, 2, 1, 2, 1])):
        case("Conv3D", volume, weights, strides=strides, padding=padding)
    first = volume.transpose(0, 4, 1, 2, 3)
    options = {"strides": [1, 1, 1, 2, 1], "padding": "SAME", "data_format": "NCDHW", "dilations": [1, 1, 2, 1, 2]}
    case("Conv3D", first, weights, **options)
    case("Conv3D", first, weights, strides=[1] * 5, padding="SAME", data_format="NCDHW", dilations=[1, 1, 2, 1, 2])


def pools() -> None:
    x, volume = draw(2, 5, 4, 2), draw(1, 3, 4, 3, 2)
    windows = (([2, 2], [2, 2]), ([3, 2], [1, 2]), ([1, 1], [2, 2]), ([1, 1], [1, 1]), ([5, 4], [1, 1]))
    for padding, (size, strides) in product(PADDINGS, windows):
        for op in ("MaxPool", "AvgPool", "MaxPoolWithArgmax"):
            case(op, x, ksize=[1, *size, 1], strides=[1, *strides, 1], padding=padding)
    for op, padding in product(("MaxPool3D", "AvgPool3D"), PADDINGS):
        case(op, volume, ksize=[1, 2, 3, 2, 1], strides=[1, 2, 1, 2, 1], padding=padding)
        case(op, -abs(volume), ksize=[1, 2, 2, 2, 1], strides=[1] * 5, padding=padding)
    for op in ("MaxPool3D", "AvgPool3D"):
        case(op, volume, ksize=[1, 1, 2, 2, 1], strides=[1, 1, 2, 1, 1], padding="SAME", data_format="NCDHW")
    square = {"ksize": [1, 2, 2, 1], "strides": [1, 2, 2, 1], "padding": "SAME"}
    case("MaxPoolWithArgmax", x, include_batch_in_index=True, **square)
    for op in ("MaxPool", "AvgPool"):
        for dtype in ("float16", "float64", "int32", "uint8"):
            case(op, draw(1, 3, 3, 1, dtype=dtype), **square)
        case(op, -abs(x), **square)
        case(op, x, ksize=[1, 1, 2, 2], strides=[1, 1, 2, 2], padding="VALID", data_format="NCHW")
    case("MaxPool", x, ksize=[1, 1, 1, 2], strides=[1, 1, 1, 2], padding="VALID")
    case("MaxPool", x, ksize=[1, 3, 3, 1], strides=ONES, **EXPLICIT)


def normalizations() -> None:
    x = draw(2, 2, 2, 3)
    statistics = [const(draw(3)), const(draw(3)), const(draw(3)), const(f32([0, 0.001, 2]))]
    for op in ("FusedBatchNorm", "FusedBatchNormV2", "FusedBatchNormV3"):
        case(op, x, *statistics, is_training=False)
        case(op, x, *statistics, is_training=False, epsilon=0.01)
        case(op, x, *statistics)
        case(op, x.transpose(0, 3, 1, 2), *statistics, is_training=False, data_format="NCHW")
    case("FusedBatchNormV3", x.astype("float16"), *statistics, is_training=False)
    case("FusedBatchNormV3", x[None], *statistics, is_training=False, data_format="NDHWC")
    case("LRN", draw(1, 2, 1, 8))
    case("LRN", draw(1, 2, 1, 8), depth_radius=1, bias=2.0, alpha=0.5, beta=0.75)
    case("LRN", draw(1, 2, 1, 8), depth_radius=0, beta=1.0)


def samplers() -> None:
    x = draw(1, 3, 4, 2)
    for op in ("ResizeBilinear", "ResizeNearestNeighbor"):
        for size, (corners, centers) in product(([5, 7], [2, 3], [1, 1], [6, 8]), ((0, 0), (1, 0), (0, 1))):
            case(op, x, size, align_corners=bool(corners), half_pixel_centers=bool(centers))
        for dtype in ("int32", "uint8", "float16"):
            case(op, draw(2, 2, 2, 1, dtype=dtype), [3, 3])
    boxes = f32([[0, 0, 1, 1], [0.1, 0.2, 0.8, 0.7], [0.9, 1.3, -0.2, 0.1]])
    for method, size, dtype in product(("bilinear", "nearest"), ([2, 3], [1, 1]), ("float32", "uint8")):
        case("CropAndResize", draw(2, 3, 5, 2, dtype=dtype), boxes, i32([0, 1, 1]), size, method=method)
    case("CropAndResize", x, boxes, i32([0, 0, 0]), [2, 2], extrapolation_value=2.5)
    matrix = f32([[0.9, 0.3, -1.23, -0.2, 1.1, 0.71, 0.01, 0.02]])
    for interpolation, mode in product(("NEAREST", "BILINEAR"), ("CONSTANT", "REFLECT", "WRAP", "NEAREST")):
        for size in ([3, 4], [4, 2]):
            case("ImageProjectiveTransformV3", x, matrix, size, 1.5, interpolation=interpolation, fill_mode=mode)
    case("ImageProjectiveTransformV3", draw(2, 3, 3, 1), matrix, [3, 3], 0.0, interpolation="BILINEAR")
    case("ImageProjectiveTransformV3", draw(1, 3, 3, 1, dtype="uint8"), matrix, [3, 3], 0.0, interpolation="BILINEAR")


def suppressions() -> None:
    boxes = f32([[0, 0, 1, 1], [0, 0.1, 1, 1.1], [1, 3, 0, 2], [0, 0.6, 1, 1.6], [5, 5, 6, 6]])
    scores = f32([0.9, 0.8, 0.95, 0.5, -0.25])
    # These overlap by exactly a half, or not at all.
    for threshold in (0.0, 0.5):
        case("NonMaxSuppressionV3", f32([[0, 0, 2, 1], [0, 0, 1, 1], [5, 5, 6, 6]]), scores[:3], 3, threshold, 0.0)
    for most in (2, 6):
        case("NonMaxSuppressionV2", boxes, scores, most, 0.5)
        for least in (0.0, 0.5, 1.0):
            case("NonMaxSuppressionV3", boxes, scores, most, 0.5, least)
        for pad in (False, True):
            case("NonMaxSuppressionV4", boxes, scores, most, 0.5, 0.0, pad_to_max_output_size=pad)
            for sigma in (0.0, 0.5):
                case("NonMaxSuppressionV5", boxes, scores, most, 0.5, 0.0, sigma, pad_to_max_output_size=pad)


def combined_suppressions() -> None:
    # Its own generator leaves the other cases as they are.
    random = np.random.default_rng(5)
    scores = f32(random.uniform(-0.2, 1, (2, 9, 3)))
    for sets, (per_class, total), flag in product((1, 3), ((2, 5), (2, 8), (20, 30)), (False, True)):
        corners = random.uniform(-0.2, 0.3, (2, 9, sets, 2))
        boxes = f32(np.concatenate([corners, corners + random.uniform(0.5, 0.9, corners.shape)], -1))
        boxes[:, 0] = boxes[:, 0, :, ::-1]
        options = {"pad_per_class": True, "clip_boxes": False} if flag else {}
        case("CombinedNonMaxSuppression", boxes, scores, per_class, total, 0.45, 0.1, **options)


def record() -> None:
    convolutions()
    pools()
    normalizations()
    samplers()
    suppressions()
    combined_suppressions()
