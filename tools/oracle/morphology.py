"""Dilation2D, its two gradient ops, and erosion, which is a function and not a node."""

from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from node import case, node_attrs, record, run, sums
from tensors import Array, Formula, Input, Json, Rng, Shape, f32, i32, integers, normal, values_of, with_specials

Pair = tuple[int, int]

# x, the filter's height and width, strides, rates and padding.
GEOMETRIES: list[tuple[Shape, Pair, Pair, Pair, str]] = [
    *(((1, 4, 5, channels), (3, 3), (1, 1), (1, 1), "SAME") for channels in (1, 3, 4, 5, 8, 17)),
    ((2, 5, 4, 2), (2, 3), (1, 1), (1, 1), "VALID"),
    ((1, 3, 3, 2), (1, 1), (1, 1), (1, 1), "VALID"),
    ((1, 3, 18, 1), (2, 4), (1, 1), (1, 1), "SAME"),
    ((2, 7, 6, 3), (3, 2), (2, 3), (1, 1), "SAME"),
    ((1, 7, 8, 2), (2, 3), (1, 1), (3, 2), "VALID"),
    ((1, 8, 7, 4), (3, 2), (2, 2), (2, 3), "SAME"),
    ((1, 9, 9, 1), (2, 2), (3, 2), (2, 2), "VALID"),
    ((1, 2, 2, 3), (5, 4), (1, 1), (1, 1), "SAME"),
    ((0, 3, 3, 2), (2, 2), (1, 1), (1, 1), "SAME"),
]


def window(strides: Pair = (1, 1), rates: Pair = (1, 1), padding: str = "SAME") -> Json:
    return {"strides": [1, *strides, 1], "rates": [1, *rates, 1], "padding": padding}


def dilation(rng: Rng, name: str, x: Input, element: Array, attrs: Json) -> Iterator[Json]:
    yield case(name, "Dilation2D", [x, element], attrs)
    shape = run("Dilation2D", [x, element], attrs)[0].shape
    dy: Input = normal(rng, shape) if element.dtype == np.float32 else integers(rng, shape)
    if isinstance(x, Formula):
        # Quarters add up exactly in any order, so that a hash can stand for the result.
        dy = Formula(shape, 5, 20, 4)
    for op, terms in (("Input", element.shape[0] * element.shape[1]), ("Filter", int(np.prod(shape[:3])))):
        gradient = case(name, f"Dilation2DBackprop{op}", [x, element, dy], attrs)
        if element.dtype == np.float32 and not isinstance(dy, Formula):
            magnitudes = run(f"Dilation2DBackprop{op}", [x, element, np.abs(dy)], attrs)[0]
            gradient["outputs"][0]["sum"] = sums(magnitudes, terms) | {"orderedOnHost": True}
        yield gradient


def erosion(rng: Rng, name: str, x: Array, element: Array, attrs: Json) -> Iterator[Json]:
    attr = node_attrs("Dilation2D", [x, element], attrs, (), True)
    operands = [tf.Variable(values_of(operand)) for operand in (x, element)]
    with tf.GradientTape(persistent=True) as tape:
        y = tf.nn.erosion2d(*operands, attrs["strides"], attrs["padding"], "NHWC", attrs["rates"])
    yield record(name, "erosion2d", attr, [x, element], [y.numpy()])
    if x.dtype == np.float32:
        dy = normal(rng, y.shape)
        gradients, magnitudes = (tape.gradient(y, operands, tf.constant(each)) for each in (dy, np.abs(dy)))
        gradient = record(name, "erosion2dGradient", attr, [x, element, dy], [each.numpy() for each in gradients])
        for output, magnitude in zip(gradient["outputs"], magnitudes, strict=True):
            output["sum"] = sums(magnitude.numpy(), int(np.prod(dy.shape[:3]))) | {"orderedOnHost": True}
        yield gradient


def cases(rng: Rng) -> Iterator[Json]:
    for i, (shape, taps, strides, rates, padding) in enumerate(GEOMETRIES):
        attrs, element_shape = window(strides, rates, padding), (*taps, shape[3])
        name = f"{padding}, strides {strides}, rates {rates}"
        operands = [("float32", normal(rng, shape), normal(rng, element_shape))]
        if i % 3 == 0:
            operands.append(("int32", integers(rng, shape, -(2**22), 2**22), integers(rng, element_shape)))
        for dtype, x, element in operands:
            yield from dilation(rng, f"{dtype} {name}", x, element, attrs)
            if i % 3 != 2:
                yield from erosion(rng, f"{dtype} {name}", x, element, attrs)

    shape, flat = (1, 4, 5, 5), f32(np.zeros((3, 2, 5)))
    edges = {
        "all ties": (f32(np.ones(shape)), flat, window()),
        "some ties": (f32(integers(rng, shape, 0, 2)), f32(integers(rng, flat.shape, 0, 1)), window()),
        "signed zeros": (f32(rng.choice([0.0, -0.0], shape)), -flat, window()),
        "all negative": (-np.abs(normal(rng, shape, 1e30)), flat, window()),
        "all -Infinity": (f32(np.full(shape, -np.inf)), flat, window()),
        "all NaN": (f32(np.full(shape, np.nan)), flat, window(rates=(2, 2))),
        "special values": (with_specials(rng, normal(rng, shape)), normal(rng, flat.shape), window()),
        "special filter": (normal(rng, shape), with_specials(rng, flat), window()),
        "all padding": (normal(rng, (1, 2, 2, 5)), flat[:2], window(rates=(4, 4))),
        "all padding, int32": (integers(rng, (1, 2, 2, 5)), i32(flat[:2]), window(rates=(4, 4))),
    }
    for name, arguments in edges.items():
        yield from dilation(rng, name, *arguments)
        if name in ("some ties", "special values", "all padding"):
            yield from erosion(rng, name, *arguments)
    yield case("whole int32 range", "Dilation2D", [integers(rng, shape, -(2**31), 2**31 - 200), i32(flat)], window())
    yield case("empty result", "Dilation2D", [normal(rng, (1, 2, 2, 5)), flat], window(padding="VALID"))
    large = Formula((2, 47, 45, 5), 1, 30000, 9973)
    yield from dilation(rng, "large", large, normal(rng, (3, 3, 5)), window())
    yield from dilation(rng, "large and flat", large, f32(np.zeros((9, 11, 5))), window())
