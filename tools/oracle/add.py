"""UniformQuantizedAdd. No case overflows int32, where TensorFlow wraps and this package saturates."""

from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from node import case, run
from quantization import INT8, INT32, Quantization, arguments, draw, quantized_case
from tensors import Array, Formula, Input, Json, Rng, Shape, i32, integers

OP = "UniformQuantizedAdd"
TYPES = [tf.qint32] * 2
BROADCASTS: list[tuple[Shape, Shape]] = [
    *(((size,), (size,)) for size in (0, 1, 3, 4, 5, 15, 16, 17)),
    ((), ()),
    ((5,), ()),
    ((), (2, 3)),
    ((0, 3), (3,)),
    ((3, 1), (1, 5)),
    ((2, 3, 4), (4,)),
    ((3,), (2, 3, 3)),
    ((2, 3, 3, 5), (2, 1, 1, 5)),
    ((2, 1, 3, 1, 2), (4, 1, 2, 1)),
    ((2, 1, 2, 1, 2, 1), (1, 3, 1, 2, 1, 3)),
]


def add(name: str, lhs: Input, rhs: Input, left: Quantization, right: Quantization, out: Quantization) -> Json:
    return quantized_case(name, OP, [lhs, rhs], TYPES, {"lhs_": left, "rhs_": right, "output_": out})


def per_output_channel(
    name: str, lhs: Array, rhs: Array, left: Quantization, right: Quantization, out: Quantization
) -> Json:
    """The kernel refuses a per-tensor operand with a per-axis output, so it answers for tiled parameters."""
    roles = {"lhs_": left, "rhs_": right, "output_": out}
    shape = np.shape(out.scales)
    tiled = {
        role: Quantization(np.broadcast_to(q.scales, shape), np.broadcast_to(q.zero_points, shape), out.axis, q.limits)
        for role, q in roles.items()
    }
    outputs = run(OP, *arguments(np.broadcast_arrays(lhs, rhs), tiled), TYPES)
    return case(name, OP, *arguments([lhs, rhs], roles), TYPES, outputs)


def cases(rng: Rng) -> Iterator[Json]:
    for i, shapes in enumerate(BROADCASTS):
        bound, limits = ((127, INT8), (10**5, INT32))[i % 2]
        lhs, rhs = (integers(rng, shape, -bound, bound) for shape in shapes)
        yield add("broadcast", lhs, rhs, draw(rng), draw(rng), draw(rng, limits=limits))
    for shape, axis in (((5,), 0), ((3, 4), 0), ((3, 9), 1), ((2, 3, 5), 1), ((2, 2, 3, 3), 3)):
        lhs, rhs = integers(rng, shape, -9999, 9999), integers(rng, shape)
        for axes in ((1, 0, 0), (0, 1, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1), (0, 0, 1)):
            left, right, out = (draw(rng, shape, axis if used else -1) for used in axes)
            build = per_output_channel if axes[2] and not all(axes) else add
            yield build(f"axes {left.axis}, {right.axis} to {out.axis}", lhs, rhs, left, right, out)
    x, bias = integers(rng, (3, 5)), integers(rng, (5,))
    yield add("different axes", x, x, draw(rng, x.shape, 0), draw(rng, x.shape, 1), draw(rng))
    yield add("per-axis bias", x, bias, draw(rng), draw(rng, bias.shape, 0), draw(rng))
    yield per_output_channel("bias to channels", x, bias, draw(rng), draw(rng, (5,), 0), draw(rng, x.shape, 1))

    one = Quantization()
    yield add("reads through float32", i32([2**24 + 1, 2**24 + 3, -(2**24) - 1]), i32(0), one, one, one)
    yield add("rounds after requantizing", i32([5592407, -5592409]), i32(0), Quantization(3), one, one)
    yield add("cancels above 2^24", i32([2**30 + 65, 2**25 + 1]), i32([-(2**30), -(2**25)]), one, one, one)
    yield add("halves go up", i32(np.arange(-5, 6)), i32(1), one, one, Quantization(2))
    for scale in (2.3, 37.0, 1000.1, 7e4, 3e7, 1e12):
        lhs, rhs = (integers(rng, (21,), -(2**31), 2**31 - 200) for _ in range(2))
        yield add(f"whole range over {scale}", lhs, rhs, Quantization(0.9), one, Quantization(scale, 5))
    yield add("large ratio", x, bias, Quantization(30000.7, 3), Quantization(517.3, -9), one)
    yield add("large zero points", x, bias, *(draw(rng, zero=10**6) for _ in range(3)))
    big = (3, 1401, 5)
    yield add("large", Formula(big, 1, 127), Formula(big, 2, 127), draw(rng), draw(rng), draw(rng, limits=INT8))
    yield add("large bias", Formula(big, 3, 10**5), bias, draw(rng, big, 2), draw(rng, (5,), 0), draw(rng))
