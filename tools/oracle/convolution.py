"""UniformQuantizedConvolution and UniformQuantizedConvolutionHybrid."""

from collections.abc import Iterator

import numpy as np
import tensorflow as tf
from tensorflow.core.util.quantization.uniform_quant_ops_attr_pb2 import (
    UniformQuantizedConvolutionDimensionNumbersAttr as DimensionNumbers,
)

from quantization import INT8, Quantization, draw, quantized_case
from tensors import Formula, Input, Json, Rng, Shape, i32, integers, normal

OP = "UniformQuantizedConvolution"

# A name, lhs as [batch, ...spatial, in], rhs as [...spatial, in / groups, out], and attributes.
GEOMETRIES: list[tuple[str, Shape, Shape, Json]] = [
    *(("pointwise", (1, 2, 3, c), (1, 1, c, f), {}) for c, f in ((1, 1), (3, 7), (4, 8), (5, 9), (9, 17))),
    *(("same", (2, 4, 5, c), (3, 3, c, f), {"padding": "SAME"}) for c, f in ((1, 4), (3, 8))),
    ("valid", (2, 5, 4, 2), (3, 2, 2, 3), {}),
    ("even window", (1, 5, 6, 2), (2, 4, 2, 3), {"padding": "SAME"}),
    ("strides", (1, 7, 6, 3), (3, 3, 3, 5), {"padding": "SAME", "window_strides": [2, 3]}),
    ("strides past the window", (1, 7, 7, 2), (1, 2, 2, 3), {"window_strides": [3, 4]}),
    ("explicit", (2, 3, 4, 2), (2, 3, 2, 3), {"padding": "EXPLICIT", "explicit_padding": [3, 0, 1, 2]}),
    ("rhs dilation", (1, 7, 8, 2), (3, 2, 2, 3), {"rhs_dilation": [2, 3]}),
    ("lhs dilation", (1, 3, 3, 2), (3, 3, 2, 3), {"padding": "SAME", "lhs_dilation": [2, 3]}),
    (
        "both dilations",
        (2, 4, 3, 3),
        (2, 3, 3, 2),
        {"padding": "SAME", "lhs_dilation": [3, 2], "rhs_dilation": [2, 2], "window_strides": [2, 1]},
    ),
    ("feature groups", (1, 4, 4, 6), (2, 2, 3, 10), {"feature_group_count": 2}),
    *(
        ("depthwise", (2, 4, 3, c), (3, 3, 1, c * m), {"padding": "SAME", "feature_group_count": c})
        for c, m in ((3, 1), (4, 1), (8, 1), (9, 1), (3, 2), (4, 3))
    ),
    ("strided depthwise", (1, 7, 7, 5), (2, 3, 1, 5), {"feature_group_count": 5, "window_strides": [2, 2]}),
    ("batch groups", (4, 3, 3, 2), (2, 2, 2, 6), {"batch_group_count": 2}),
    ("one image a group", (3, 3, 3, 2), (2, 2, 2, 3), {"batch_group_count": 3}),
    ("1-D", (2, 9, 3), (3, 3, 5), {"padding": "SAME", "window_strides": [2]}),
    ("1-D dilated", (1, 6, 2), (3, 2, 4), {"padding": "EXPLICIT", "explicit_padding": [2, 1], "lhs_dilation": [2]}),
    ("1-D depthwise", (1, 9, 5), (3, 1, 5), {"feature_group_count": 5, "rhs_dilation": [2]}),
    ("empty", (0, 3, 3, 2), (2, 2, 2, 3), {}),
]


def axis_orders(rng: Rng, layout: str, rank: int) -> list[list[int]]:
    """For lhs, rhs and the output, where each axis of the GEOMETRIES order lies."""
    spatial = list(range(2, rank))
    if layout == "default":
        return [[0, *spatial, 1], [*spatial, 1, 0], [0, *spatial, 1]]
    return [rng.permutation(rank).tolist() if layout == "random" else list(range(rank)) for _ in range(3)]


def dimension_numbers(lhs: list[int], rhs: list[int], out: list[int]) -> bytes:
    message = DimensionNumbers(
        input_batch_dimension=lhs[0],
        input_spatial_dimensions=lhs[1:-1],
        input_feature_dimension=lhs[-1],
        kernel_spatial_dimensions=rhs[:-2],
        kernel_input_feature_dimension=rhs[-2],
        kernel_output_feature_dimension=rhs[-1],
        output_batch_dimension=out[0],
        output_spatial_dimensions=out[1:-1],
        output_feature_dimension=out[-1],
    )
    return bytes(message.SerializeToString())


def both(rng: Rng, name: str, image: Shape, kernel: Shape, attrs: Json, layout: str, variant: int) -> Iterator[Json]:
    orders = axis_orders(rng, layout, len(image))
    lhs_shape = [image[axis] for axis in np.argsort(orders[0])]
    rhs_shape = [kernel[axis] for axis in np.argsort(orders[1])]
    attrs = {"padding": "VALID", **attrs}
    if layout != "default":
        attrs["dimension_numbers"] = dimension_numbers(*orders)
    large = np.prod(image) > 5000
    floats: Input = Formula(lhs_shape, 1, 30000, 9973) if large else normal(rng, lhs_shape, 2)
    lhs: Input = Formula(lhs_shape, 2, 127) if large else integers(rng, lhs_shape)
    rhs = integers(rng, rhs_shape)
    weights = draw(rng, rhs_shape, orders[1][-1] if variant % 3 else -1, INT8, zero=20 * (variant % 2))
    out = draw(rng, [kernel[-1]] * len(image), orders[2][-1] if variant % 3 == 2 else -1, scale=0.004)
    name = f"{name}, {layout} layout"
    roles = {"lhs_": draw(rng, limits=INT8, zero=127), "rhs_": weights, "output_": out}
    yield quantized_case(name, OP, [lhs, rhs], [tf.qint8] * 2, roles, Tout=tf.qint32, **attrs)
    yield quantized_case(
        name, f"{OP}Hybrid", [floats, rhs], [None, tf.qint8], {"rhs_": weights}, Tout=tf.float32, **attrs
    )


def cases(rng: Rng) -> Iterator[Json]:
    for i, geometry in enumerate(GEOMETRIES):
        yield from both(rng, *geometry, "channels-last", i)
        if i >= 6:
            yield from both(rng, *geometry, "default" if i % 3 == 0 else "random", i // 2)
    same = {"padding": "SAME"}
    yield from both(rng, "large", (2, 47, 45, 5), (3, 3, 5, 9), same, "channels-last", 1)
    depthwise = same | {"feature_group_count": 6}
    yield from both(rng, "large depthwise", (2, 47, 45, 6), (3, 3, 1, 6), depthwise, "channels-last", 2)
    full, byte = i32(np.full((1, 2001, 1, 1), 127)), Quantization(limits=INT8)
    roles = {"lhs_": byte, "rhs_": byte, "output_": Quantization()}
    yield quantized_case("sums in int32", OP, [full, full], [tf.qint8] * 2, roles, Tout=tf.qint32, padding="VALID")
