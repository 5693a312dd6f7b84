"""UniformQuantizedDot and UniformQuantizedDotHybrid."""

from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from quantization import INT8, INT32, NARROW, Quantization, draw, quantized_case
from tensors import Formula, Input, Json, Rng, f32, i32, integers, normal

# Rows, depth and columns around tiles of 4 rows by 8 columns, which read depth in pairs.
SIZES = [
    *((rows, 6, 8) for rows in (0, 1, 2, 3, 4, 5, 9)),
    *((4, depth, 8) for depth in (0, 1, 2, 3, 7, 8, 9, 33)),
    *((3, 5, columns) for columns in (0, 1, 3, 4, 7, 9, 15, 16, 17)),
]


def hybrid(name: str, lhs: Input, rhs: Input, q: Quantization) -> Json:
    return quantized_case(name, "UniformQuantizedDotHybrid", [lhs, rhs], [None, tf.qint8], {"rhs_": q}, Tout=tf.float32)


def static(name: str, lhs: Input, rhs: Input, left: Quantization, right: Quantization, out: Quantization) -> Json:
    roles = {"lhs_": left, "rhs_": right, "output_": out}
    return quantized_case(name, "UniformQuantizedDot", [lhs, rhs], [tf.qint8] * 2, roles, Tout=tf.qint32)


def cases(rng: Rng) -> Iterator[Json]:
    for i, (rows, depth, columns) in enumerate(SIZES):
        rhs = integers(rng, (depth, columns), -127)
        axis = 1 if i % 2 and columns else -1
        weights = draw(rng, rhs.shape, axis, (INT8, NARROW)[i % 3 == 0], zero=20 * (i % 4 < 3))
        # TensorFlow reads out of bounds for the range of an empty row.
        if depth:
            yield hybrid(f"axis {axis}", normal(rng, (rows, depth), 3), rhs, weights)
        out = draw(rng, rhs.shape, axis if i % 4 == 1 else -1, (INT32, INT8)[i % 5 == 0], (0.003, 0.5)[i % 5 == 0])
        yield static(
            f"axes {axis} to {out.axis}", integers(rng, (rows, depth)), rhs, draw(rng, limits=INT8), weights, out
        )

    rhs = integers(rng, (7, 5))
    rows_of = {
        "zero rows": f32([[0.0] * 7, [-0.0] * 7, [1.0] * 7]),
        "positive rows": np.abs(normal(rng, (3, 7))) + 1,
        "negative rows": -np.abs(normal(rng, (3, 7))) - 1,
        "rows of unlike size": normal(rng, (5, 7)) * f32([[1e-20], [1e-5], [1.0], [1e5], [1e20]]),
        "ties": f32(
            [
                [-128.0, 127.0, 0.5, -0.5, 1.5, -2.5, 3.5],
                [-1.0, 1.0, 0.0, 0.5, -0.5, 0.25, 1.0],
                [-127.5, 127.5, 0.0, 1.0, 2.0, 3.0, 4.0],
            ]
        ),
    }
    for name, lhs in rows_of.items():
        for axis in (-1, 1):
            yield hybrid(f"{name}, axis {axis}", lhs, rhs, draw(rng, rhs.shape, axis, INT8, zero=127))

    byte, full = Quantization(limits=INT8), i32(np.full((2001, 2), 127))
    channels = Quantization([1, 1], [0, 0], 1, INT8)
    yield static("per tensor sums in float32", full.T, full, byte, byte, Quantization())
    yield static("per channel sums in int32", full.T, full, byte, channels, Quantization())
    far = Quantization(0.5, -128, limits=INT8)
    yield static("extreme zero points", full.T, full, far, far, Quantization(16))
    yield hybrid("sums above 2^24", f32(full.T), full, far)
    weights_formula = Formula((131, 163), 1, 127)
    for axis in (-1, 1):
        q = draw(rng, weights_formula.shape, axis, INT8)
        yield hybrid(f"large, axis {axis}", Formula((157, 131), 2, 30000, 9973), weights_formula, q)
        lhs_formula = Formula((157, 131), 3, 127)
        yield static(f"large, axis {axis}", lhs_formula, weights_formula, draw(rng, limits=INT8), q, draw(rng))

    # Wide enough for tiles, with some rows and columns whose sums pass 2^24 and some whose sums stay small.
    lhs, rhs = integers(rng, (5, 1203), 100, 127), integers(rng, (1203, 6), 100, 127)
    lhs[1::2] -= 120
    rhs[:, 1::3] -= 120
    near = Quantization(1, -7, limits=INT8)
    yield static("some sums round in float32", lhs, rhs, near, near, Quantization())
