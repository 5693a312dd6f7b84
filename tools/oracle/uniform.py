"""Quantize, Dequantize, Requantize and ClipByValue."""

from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from quantization import INT8, INT32, NARROW, Quantization, draw, quantized_case
from tensors import Formula, Input, Json, Rng, Shape, f32, i32, integers, normal

LAYOUTS: list[tuple[Shape, int]] = [
    *(((size,), -1) for size in (0, 1, 3, 4, 5, 17)),
    ((), -1),
    ((7,), 0),
    ((5, 3), 0),
    ((5, 3), 1),
    ((0, 3), 1),
    ((2, 3, 4), 1),
    ((2, 3, 2, 9), 3),
    ((2, 1, 3, 2, 2), 2),
]
ABOVE_FLOAT32 = i32([2**24 + 1, 2**24 + 3, -(2**24) - 1, 2**30 + 65, 2**31 - 200, -(2**31)])


def quantize(name: str, x: Input, q: Quantization) -> Json:
    return quantized_case(name, "UniformQuantize", [x], [], {"": q}, Tout=tf.qint32 if q.limits[1] > 127 else tf.qint8)


def dequantize(name: str, x: Input, q: Quantization) -> Json:
    dtype = tf.qint32 if q.limits[1] > 127 else tf.qint8
    return quantized_case(name, "UniformDequantize", [x], [dtype], {"": q}, Tout=tf.float32)


def requantize(name: str, x: Input, source: Quantization, target: Quantization) -> Json:
    # The CPU kernel reads only qint32 and writes only qint8.
    roles = {"input_": source, "output_": target}
    return quantized_case(name, "UniformRequantize", [x], [tf.qint32], roles, Tout=tf.qint8)


def clip(name: str, x: Input, low: Input, high: Input, q: Quantization) -> Json:
    return quantized_case(name, "UniformQuantizedClipByValue", [x, low, high], [tf.qint32] * 3, {"": q})


def cases(rng: Rng) -> Iterator[Json]:
    for i, (shape, axis) in enumerate(LAYOUTS):
        name, limits = f"axis {axis}", (INT8, NARROW, INT32, (0, 255))[i % 4]
        yield quantize(name, normal(rng, shape, 4), draw(rng, shape, axis, limits))
        x = integers(rng, shape, max(limits[0], -(10**6)), min(limits[1], 10**6))
        yield dequantize(name, x, draw(rng, shape, axis, limits))
        x = integers(rng, shape, -9000, 9000)
        for source, target in sorted({(axis, axis), (axis, -1), (-1, axis)}):
            roles = draw(rng, shape, source, scale=1e-3), draw(rng, shape, target, (INT8, NARROW)[i % 2])
            yield requantize(f"axes {source} to {target}", x, *roles)
        ends = () if axis < 0 else (shape[axis],)
        yield clip(name, x, integers(rng, ends, -5000, 0), integers(rng, ends, 0, 5000), draw(rng, shape, axis))

    yield quantize("halves go up", f32([-2.5, -1.5, -0.5, -0.0, 0.49999997, 0.5, 1.5, 2.5]), Quantization(limits=INT8))
    yield quantize("near ties", f32((np.arange(-120, 120) + 0.5) * 0.3), Quantization(0.3, 3, limits=INT8))
    yield quantize("above 2^23", f32([2**23 + 1, 2**24 + 2, -(2**23) - 1, 2e9, -2e9]), Quantization())
    yield dequantize("reads through float32", ABOVE_FLOAT32[:-1], Quantization(0.3, 1))
    halves = Quantization(2, limits=INT8)
    yield requantize("halves go up", i32(np.arange(-9, 10)), Quantization(), halves)
    yield requantize("reads through float32", ABOVE_FLOAT32[:2], Quantization(1, 2**24), Quantization(limits=INT8))
    for power in (-40, -31, -24, -16, -8, 0, 4):
        bound = min(2 ** (7 - power), 2**31 - 200)
        roles = Quantization(1.37 * 2.0**power), Quantization(1.21, -3, limits=INT8)
        yield requantize(f"ratio near 2^{power}", integers(rng, (33,), -bound, bound), *roles)
    yield clip("is exact above 2^24", ABOVE_FLOAT32, i32(-(2**24) - 3), i32(2**30 + 1), Quantization())
    yield clip("max wins when crossed", i32([-9, 0, 9]), i32(5), i32(-5), Quantization())

    shape = (3, 1401, 5)
    for axis in (-1, 1):
        q = draw(rng, shape, axis, INT8)
        yield quantize(f"large, axis {axis}", Formula(shape, 1, 30000, 4999), q)
    yield dequantize("large", Formula(shape, 2, 127), draw(rng, shape, 2, INT8))
    yield requantize("large", Formula(shape, 3, 9000), draw(rng, shape, 2, scale=1e-3), draw(rng, limits=INT8))
    yield clip("large", Formula(shape, 4, 9000), i32(-100), i32(7000), Quantization())
