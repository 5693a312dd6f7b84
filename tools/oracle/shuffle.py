"""SpaceToDepth and DepthToSpace."""

from collections.abc import Iterator

from node import case, run
from tensors import Formula, Input, Json, Rng, Shape, integers, normal, with_specials

# Batch, height and width in blocks, channels, and block size.
SIZES = [(1, 1, 1, 1, 2), (2, 2, 3, 3, 2), (1, 2, 1, 4, 2), (1, 1, 2, 5, 3), (1, 2, 2, 1, 4), (0, 1, 1, 2, 2)]


def both(name: str, x: Input, block: int, layout: str) -> Iterator[Json]:
    attrs = {"block_size": block, "data_format": layout}
    name = f"{name} {layout}, block {block}"
    yield case(name, "SpaceToDepth", [x], attrs)
    deep = run("SpaceToDepth", [x], attrs)[0]
    yield case(name, "DepthToSpace", [Formula(deep.shape, 2, 9999, 7) if isinstance(x, Formula) else deep], attrs)


def cases(rng: Rng) -> Iterator[Json]:
    for layout in ("NHWC", "NCHW", "NCHW_VECT_C"):
        for i, (batch, rows, columns, channels, block) in enumerate(SIZES):
            plane = (rows * block, columns * block)
            shape: Shape = (batch, *plane, channels) if layout == "NHWC" else (batch, channels, *plane)
            if layout == "NCHW_VECT_C":
                shape = (*shape, 4)
            yield from both("float32", with_specials(rng, normal(rng, shape)), block, layout)
            if i in (1, 3):
                yield from both("int32", integers(rng, shape, -(2**24), 2**24), block, layout)
            if i == 2:
                yield from both("bool", integers(rng, shape) > 0, block, layout)
    yield from both("whole int32 range", integers(rng, (1, 2, 4, 3), -(2**31), 2**31 - 200), 2, "NHWC")
    yield from both("large", Formula((2, 58, 62, 3), 1, 9999, 7), 2, "NHWC")
    yield from both("large", Formula((2, 3, 57, 63), 1, 9999, 7), 3, "NCHW")
