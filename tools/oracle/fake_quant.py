"""The three fake quantization ops and their gradients."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from node import case, run, sums
from tensors import SPECIALS, Formula, Input, Json, Rng, Shape, f32, normal, values_of

KINDS = ("Args", "Vars", "VarsPerChannel")
RANGES = [(-1, 1), (0.5, 3), (-4, -0.25), (0, 6), (-6, 0), (-0.1, 63.65), (-1e-6, 3e-6), (-2e9, 1e9)]


def both(
    rng: Rng, name: str, kind: str, x: Input, low: ArrayLike, high: ArrayLike, bits: int = 8, narrow: bool = False
) -> Iterator[Json]:
    op = f"FakeQuantWithMinMax{kind}"
    attrs: Json = {"num_bits": bits, "narrow_range": narrow}
    ends = [np.broadcast_to(f32(end), x.shape[-1:] if kind == "VarsPerChannel" else ()) for end in (low, high)]
    if kind == "Args":
        attrs |= {"min": float(ends[0]), "max": float(ends[1])}
        ends = []
    name = f"{name}, {bits} bits{', narrow' if narrow else ''}"
    yield case(name, op, [x, *ends], attrs)

    dy = Formula(x.shape, 7, 1000, 333) if isinstance(x, Formula) else normal(rng, x.shape)
    gradient = case(name, f"{op}Gradient", [dy, x, *ends], attrs)
    magnitudes = run(f"{op}Gradient", [np.asarray(np.abs(values_of(dy))), x, *ends], attrs)
    for output, magnitude in zip(gradient["outputs"][1:], magnitudes[1:], strict=True):
        output["sum"] = sums(magnitude, values_of(dy).size // max(magnitude.size, 1))
    yield gradient


def near_ties(low: float, high: float) -> Input:
    """Values at and beside half steps, where dividing and multiplying by the inverse part ways."""
    scale = (high - low) / 255
    halves = f32((np.arange(0, 255, 4) + np.round(low / scale) + 0.5) * scale)
    return np.stack([np.nextafter(halves, f32(-np.inf)), halves, np.nextafter(halves, f32(np.inf))], 1)


def cases(rng: Rng) -> Iterator[Json]:
    for kind in KINDS:
        yield from both(rng, "float32 zero point", kind, f32([-1, 0, 1]), -1, 1)
        yield from both(rng, "special values", kind, f32([*SPECIALS, -1e-3, 1e-3]), -1, 2)
        yield from both(rng, "ends of the range", kind, f32([-0.25, -0.0, 0, 63.75, 63.76, 0.125]), 0, 63.75)
        yield from both(rng, "near ties", kind, near_ties(-1.3, 2.9), -1.3, 2.9)
        yield from both(rng, "empty", kind, normal(rng, (0, 3)), -1, 1)
        yield from both(rng, "large", kind, Formula((4201, 5), 1, 30000, 9973), -1.7, 2.2)
        for i, (low, high) in enumerate(RANGES):
            x = normal(rng, (i + 2, 3), high - low)
            yield from both(rng, f"range [{low}, {high}]", kind, x, low, high, narrow=i % 3 == 2)
    for kind in KINDS[1:]:
        for end in (0, 1.5):
            yield from both(rng, f"min = max = {end}", kind, f32([-2, 0, 1, 1.5, 3]), end, end)
    for kind in KINDS[:2]:
        yield from both(rng, "scalar", kind, f32(0.3), -6, 6)
    yield from both(rng, "one channel unset", KINDS[2], normal(rng, (4, 3)), [-1, 0, -0.5], [1, 0, 0.7])
    for bits in range(2, 17):
        yield from both(rng, "bit width", KINDS[bits % 3], normal(rng, (bits, 2)), -1.1, 1.4, bits, bits % 2 == 1)
    shapes: list[Shape] = [(1,), (7,), (9, 1), (5, 2), (3, 4), (3, 5), (2, 3, 8), (2, 9), (2, 3, 3, 3), (1, 2, 2, 17)]
    for shape in [*shapes, (2, 1, 2, 3, 4), (2, 1, 2, 1, 2, 3), (70, 3)]:
        lows, highs = -rng.uniform(0.1, 2, shape[-1]), rng.uniform(0.1, 2, shape[-1])
        yield from both(rng, "channels", KINDS[2], normal(rng, shape), lows, highs)
