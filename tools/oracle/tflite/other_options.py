"""The ops without weights, with each of their options and on each type. The interpreter refuses many of these."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from hand_built import QUANTIZED, Tensor, case, given, ints, like, options, result
from product_options import ACTIVATIONS, SAME, VALID
from tflite_recorder import Json

Cases = Iterator[Json | None]

KINDS = ["float32", *QUANTIZED, "int32", "int64", "bool"]
RAW = ["int8", "uint8", "int16"]
SHAPE, IMAGE = [2, 3, 4], [2, 4, 5, 4]

# The levels that the interpreter demands of these results.
FIXED_GRIDS = {
    "LOGISTIC": {"qint8": (1 / 256, -128), "quint8": (1 / 256, 0), "qint16": (1 / 32768, 0)},
    "TANH": {"qint8": (1 / 128, 0), "quint8": (1 / 128, 128), "qint16": (1 / 32768, 0)},
    "LOG_SOFTMAX": {"qint8": (1 / 16, 127), "quint8": (1 / 16, 255)},
}
FIXED_GRIDS |= {"SOFTMAX": FIXED_GRIDS["LOGISTIC"], "L2_NORMALIZATION": FIXED_GRIDS["TANH"]}


def result_of(op: str, kind: str) -> Tensor:
    scale, zero_point = FIXED_GRIDS.get(op, {}).get(kind, (None, 0))
    return Tensor(kind[1:], scales=[scale], zero_point=zero_point) if scale else result(kind)


def unary(kind: str) -> Cases:
    plain = "ABS CEIL COS ELU EXP FLOOR HARD_SWISH LOG_SOFTMAX LOGICAL_NOT LOGISTIC NEG RELU RELU6 RELU_0_TO_1"
    for op in f"{plain} RELU_N1_TO_1 ROUND SIGN SIN SQUARE TANH".split():
        yield case(op, kind, [given(kind, SHAPE)], result_of(op, kind))
    for op in ("LOG", "RSQRT", "SQRT"):
        yield case(op, kind, [given(kind, SHAPE, 0.3)], result(kind))
    for op, table, name, choices in [
        ("GELU", "Gelu", "approximate", [False, True]),
        ("LEAKY_RELU", "LeakyRelu", "alpha", [0.3, 2.0, 0.0]),
        ("SOFTMAX", "Softmax", "beta", [1.0, 0.4]),
        ("L2_NORMALIZATION", "L2Norm", "fusedActivationFunction", [0]),
    ]:
        for value in choices:
            settings = options(table, **{name: value})
            yield case(op, f"{kind}, {name} {value}", [given(kind, SHAPE)], result_of(op, kind), settings)
    x = given(kind, SHAPE)
    yield case("ZEROS_LIKE", kind, [x], like(x))
    yield case("RANK", kind, [x], result("int32"))
    yield case("SHAPE", kind, [x], result("int64"), options("Shape", outType=4))


def binary(kind: str) -> Cases:
    def operands(low: float = -2) -> list[Tensor]:
        return [given(kind, SHAPE), given(kind, [3, 1], low, 2)]

    for op in ("ADD", "SUB", "MUL", "DIV"):
        for code, name in enumerate(ACTIVATIONS):
            settings = options(op.title(), fusedActivationFunction=code)
            if op in ("ADD", "SUB"):
                settings.potScaleInt16 = False
            inputs = operands(0.5 if op == "DIV" else -2)
            # That kernel overflows on a dividend one level from 0.
            if op == "DIV" and kind in QUANTIZED:
                inputs[0] = given(kind, SHAPE, 0.3)
            yield case(op, f"{kind}, {name}", inputs, result(kind), settings)
    for op in ("FLOOR_DIV", "FLOOR_MOD", "SQUARED_DIFFERENCE", "ATAN2", "LOGICAL_AND", "LOGICAL_OR"):
        yield case(op, kind, operands(0.7), result(kind))
    for op in ("MAXIMUM", "MINIMUM"):
        x = given(kind, SHAPE)
        yield case(op, kind, [x, given(kind, [3, 1])], like(x))
        if kind in QUANTIZED:
            yield case(op, f"{kind}, on other grids", operands(), result(kind))
    for op in ("EQUAL", "NOT_EQUAL", "GREATER", "GREATER_EQUAL", "LESS", "LESS_EQUAL"):
        yield case(op, kind, operands(), result("bool"))
    yield case("POW", kind, [given(kind, SHAPE, 0.3), given(kind, [4], 0, 1.5)], result(kind))
    yield case("ADD_N", kind, [given(kind, SHAPE) for _ in range(3)], result(kind))
    for shape in ([4], [3, 1], [1], [2, 1, 3, 4]):
        slopes = given("qint8" if kind == "qint16" else kind, shape, -0.5, 1, constant=True)
        yield case("PRELU", f"{kind}, slopes {shape}", [given(kind, SHAPE), slopes], result(kind))
    for op, shape in [("SELECT", SHAPE), ("SELECT", [2]), ("SELECT", []), ("SELECT_V2", [3, 1])]:
        x = given(kind, SHAPE)
        yield case(op, f"{kind}, by {shape}", [given("bool", shape), x, given(kind, SHAPE)], like(x))


def conversions() -> Cases:
    for source, target in product(["float32", "int32", "int64", "bool", *RAW, "quint8", "qint8"], repeat=2):
        # A float outside an unsigned type has no defined result.
        low = 0 if "uint8" in target else -30
        yield case("CAST", f"{source} to {target}", [given(source, SHAPE, low, 40)], result(target))
    for target in RAW:
        wide = ints([-70000, -129, -1, 128, 256, 300, 70000], constant=False)
        yield case("CAST", f"int32 that wraps to {target}", [wide], result(target))
    for source, target in product(["float32", *QUANTIZED], QUANTIZED):
        yield case("QUANTIZE", f"{source} to {target}", [given(source, SHAPE, -9, 9)], result(target, -4, 6))
    for source in QUANTIZED:
        yield case("DEQUANTIZE", source, [given(source, SHAPE)], result("float32"))


def reductions(kind: str) -> Cases:
    axes = {"one axis": 1, "two axes": [0, -1], "an axis twice": [1, -2, 1], "no axis": []}
    for op in ("MEAN", "SUM", "REDUCE_MAX", "REDUCE_MIN", "REDUCE_PROD", "REDUCE_ANY", "REDUCE_ALL"):
        for (name, listed), keeps in zip(axes.items(), [False, True, False, True], strict=True):
            x = given(kind, [2, 3, 2], -1, 1.5)
            y = like(x) if op in ("REDUCE_MAX", "REDUCE_MIN") else result(kind)
            yield case(op, f"{kind}, {name}", [x, ints(listed)], y, options("Reducer", keepDims=keeps))
    for exclusive, reverse in product([False, True], repeat=2):
        settings = options("Cumsum", exclusive=exclusive, reverse=reverse)
        yield case("CUMSUM", f"{kind}, {exclusive} {reverse}", [given(kind, SHAPE), ints(-2)], result(kind), settings)
    for op, axis in [("ARG_MAX", -1), ("ARG_MAX", [1]), ("ARG_MIN", [0])]:
        settings = options(op.title().replace("_", ""), outputType=4)
        yield case(op, f"{kind}, axis {axis}", [given(kind, SHAPE), ints(axis)], result("int64"), settings)
    x = given(kind, SHAPE)
    yield case("TOPK_V2", kind, [x, ints(2)], [like(x), result("int32")])


def windows(kind: str) -> Cases:
    x = given(kind, IMAGE)
    pools = {name: {"fusedActivationFunction": code} for code, name in enumerate(ACTIVATIONS)}
    pools |= {"valid": {"padding": VALID}, "a stride past its window": {"strideW": 4}}
    for op, (name, fields) in product(["AVERAGE_POOL_2D", "MAX_POOL_2D"], pools.items()):
        window = {"padding": SAME, "strideW": 2, "strideH": 1, "filterWidth": 2, "filterHeight": 3} | fields
        yield case(op, f"{kind}, {name}", [x], like(x), options("Pool2D", **window))
    for table, corners, halves in product(["ResizeBilinear", "ResizeNearestNeighbor"], [False, True], [False, True]):
        op = "RESIZE_BILINEAR" if table == "ResizeBilinear" else "RESIZE_NEAREST_NEIGHBOR"
        settings = options(table, alignCorners=corners, halfPixelCenters=halves)
        for size in ([7, 3], [1, 10]):
            small = given(kind, [1, 4, 5, 2])
            yield case(op, f"{kind}, {corners} {halves} to {size}", [small, ints(size)], like(small), settings)


def slices(kind: str) -> Cases:
    x = given(kind, SHAPE)
    for dtype in ("int32", "int64"):
        yield case("SLICE", f"{kind}, {dtype}", [x, ints([1, 0, 1], dtype), ints([1, -1, 2], dtype)], like(x))
    yield case("SLICE", f"{kind}, of nothing", [x, ints([0, 1, 0]), ints([2, 0, 4])], like(x))
    for name, bounds, fields in [
        ("backwards", [[0, -1, 3], [2, -9, 0], [1, -2, -1]], {}),
        ("masked", [[1, 1, 1], [1, 2, 1], [1, 1, 2]], {"beginMask": 5, "endMask": 5}),
        ("shrunk", [[0, -1, 0], [2, 0, 4], [1, 1, 2]], {"shrinkAxisMask": 2}),
        ("with an ellipsis", [[0, 1], [0, 3], [1, 1]], {"ellipsisMask": 1}),
        ("with a new axis", [[0, 0, 1], [2, 0, 3], [1, 1, 1]], {"newAxisMask": 2}),
        ("past its ends", [[-9, 0, 2], [9, 99, 3], [1, 1, 1]], {}),
        ("with ends that are offsets", [[1, 1, 1], [1, 2, 2], [1, 1, 1]], {"offset": True}),
        ("that ends before it begins", [[0, 2, 0], [2, 1, 4], [1, 1, 1]], {}),
    ]:
        inputs = [x, *map(ints, bounds)]
        yield case("STRIDED_SLICE", f"{kind}, {name}", inputs, like(x), options("StridedSlice", **fields))
    yield case("SPLIT", kind, [ints(-1), x], [like(x), like(x)], options("Split", numSplits=2))
    for sizes, is_constant in [([-1, 3], True), ([1, 0, -1], True), ([-1, 1], False)]:
        inputs, parts = [x, ints(sizes, constant=is_constant), ints(2)], [like(x) for _ in sizes]
        yield case("SPLIT_V", f"{kind}, {sizes}", inputs, parts, options("SplitV", numSplits=len(sizes)))
    yield case("UNPACK", kind, [x], [like(x) for _ in range(3)], options("Unpack", num=3, axis=-2))
    for axis, batch in [(0, 0), (-1, 0), (1, 1), (2, -1)]:
        inputs = [x, ints([[1, 0], [1, 1]], "int64", constant=False)]
        yield case("GATHER", f"{kind}, {axis} {batch}", inputs, like(x), options("Gather", axis=axis, batchDims=batch))
    yield case("GATHER_ND", kind, [x, ints([[1, 2], [0, 0]])], like(x))


def moves(kind: str) -> Cases:
    x, image = given(kind, SHAPE), given(kind, [2, 4, 2, 4])
    amounts = [[0, 1], [2, 0], [1, 1]]
    yield case("PAD", kind, [x, ints(amounts)], like(x))
    yield case("PADV2", kind, [x, ints(amounts, "int64"), given(kind, [1], constant=True)], like(x))
    for mode in (0, 1):
        yield case("MIRROR_PAD", f"{kind}, mode {mode}", [x, ints(amounts)], like(x), options("MirrorPad", mode=mode))
    for code, name in enumerate(ACTIVATIONS[:2]):
        settings = options("Concatenation", axis=-2, fusedActivationFunction=code)
        yield case("CONCATENATION", f"{kind}, {name}", [x, given(kind, [2, 1, 4])], like(x), settings)
    parts = [x, given(kind, [2, 0, 4], constant=True), given(kind, SHAPE)]
    yield case("CONCATENATION", f"{kind}, with an empty part", parts, like(x), options("Concatenation", axis=1))
    yield case("PACK", kind, [x, given(kind, SHAPE)], like(x), options("Pack", valuesCount=2, axis=-1))
    yield case("RESHAPE", f"{kind}, by a tensor", [x, ints([-1, 6])], like(x))
    yield case("RESHAPE", f"{kind}, by an option", [x], like(x), options("Reshape", newShape=[4, -1]))
    yield case("EXPAND_DIMS", kind, [x, ints([-2])], like(x))
    for axes in ([], [-2]):
        thin = given(kind, [1, 3, 1, 2])
        yield case("SQUEEZE", f"{kind}, {axes}", [thin], like(thin), options("Squeeze", squeezeDims=axes))
    yield case("TRANSPOSE", kind, [x, ints([-1, 0, 1])], like(x))
    yield case("TILE", kind, [x, ints([1, 2, 1], "int64")], like(x))
    yield case("REVERSE_V2", kind, [x, ints([-2, 2])], like(x))
    yield case("BROADCAST_TO", kind, [given(kind, [3, 1]), ints(SHAPE)], like(x))
    yield case("FILL", kind, [ints([2, 3]), given(kind, [])], like(x))
    yield case("SPACE_TO_DEPTH", kind, [image], like(image), options("SpaceToDepth", blockSize=2))
    yield case("DEPTH_TO_SPACE", kind, [image], like(image), options("DepthToSpace", blockSize=2))
    yield case("SPACE_TO_BATCH_ND", kind, [image, ints([2, 3]), ints([[1, 1], [0, 1]])], like(image))
    yield case("BATCH_TO_SPACE_ND", kind, [image, ints([2, 1]), ints([[1, 0], [0, 1]])], like(image))
    for axis in (-1, 0):
        values = [given(kind, [], constant=True) for _ in range(2)]
        inputs = [ints([2, -1, 0], constant=False), ints(3), *values]
        yield case("ONE_HOT", f"{kind}, axis {axis}", inputs, like(values[0]), options("OneHot", axis=axis))
    if kind in QUANTIZED:
        yield case("RESHAPE", f"{kind}, to another grid", [x, ints([-1])], result(kind))
        yield case("CONCATENATION", f"{kind}, to another grid", [x, x], result(kind), options("Concatenation"))


def shapes() -> Cases:
    for dtype, bounds in product(["float32", "int32", "int64"], [(1, 8, 3), (5, -2, -2), (2, 2, 1)]):
        inputs = [Tensor(dtype, np.array(bound, dtype)) for bound in bounds]
        yield case("RANGE", f"{dtype}, {bounds}", inputs, result(dtype))
    yield case("BROADCAST_ARGS", "int32", [ints([2, 1, 3], constant=False), ints([4, 1])], result("int32"))


def all_cases() -> Cases:
    for family in (unary, binary, reductions, windows, slices, moves):
        for kind in KINDS:
            yield from family(kind)
    for kind in RAW:
        yield from binary(kind)
    yield from conversions()
    yield from shapes()


# The interpreter runs these, and leaves its result unwritten or divides by a scale of 0.
MEANINGLESS = re.compile(r"(NOT_)?EQUAL q?int16|(MUL|DIV|PRELU) u?int8|(DIV|PRELU) int16|(SUM|REDUCE_PROD) bool")


def cases() -> Cases:
    return (case for case in all_cases() if case and not MEANINGLESS.match(case["name"]))
