"""The ops with weights, with each of their options and in each form of weights."""

from collections.abc import Iterator, Sequence

import numpy as np

from hand_built import Tensor, case, given, ints, options, random, result
from tflite_recorder import Json

# By name: the kind of the activations, the type of the weights, and whether those have a scale for each feature.
FORMS = {
    "float32": ("float32", "float32", False),
    "int8": ("qint8", "int8", True),
    "int8 per tensor": ("qint8", "int8", False),
    "uint8": ("quint8", "uint8", False),
    "int16": ("qint16", "int8", True),
    "hybrid": ("float32", "int8", True),
    "hybrid per tensor": ("float32", "int8", False),
    "hybrid marked uint8": ("float32", "uint8", False),
}
ACTIVATIONS = ["no activation", "relu", "relu from -1 to 1", "relu6"]
SAME, VALID = 0, 1


def kernel(form: str, shape: Sequence[int], axis: int) -> Tensor:
    kind, dtype, is_per_feature = FORMS[form]
    if dtype == "float32":
        return given(dtype, shape, -0.5, 0.5, constant=True)
    levels = random.integers(-127, 128, shape).astype(np.int8)
    scales = random.uniform(0.002, 0.005, shape[axis] if is_per_feature else 1).astype(np.float32)
    if kind == "quint8":
        return Tensor(dtype, (levels.astype(int) + 128).astype(dtype), True, scales, 120)
    return Tensor(dtype, levels.view(dtype), True, scales, 0, axis)


def bias(x: Tensor, weights: Tensor, features: int, has_scale: bool = True) -> Tensor:
    if not x.scales:
        return given("float32", [features], -1, 1, constant=True)
    scales = x.scales[0] * np.asarray(weights.scales)
    levels = np.round(random.uniform(-1, 1, features) / scales).astype("int64" if x.dtype == "int16" else "int32")
    return Tensor(levels.dtype.name, levels, True, scales if has_scale else ())


def convolutions(form: str) -> Iterator[Json | None]:
    kind = FORMS[form][0]
    variants = {name: {"fusedActivationFunction": code} for code, name in enumerate(ACTIVATIONS)} | {
        "valid, strided": {"padding": VALID, "strideW": 2, "strideH": 3},
        "dilated": {"dilationWFactor": 2, "dilationHFactor": 3},
        "strided and dilated": {"strideW": 2, "dilationHFactor": 2},
        "a bias with no scale": {},
        "grouped": {},
    }
    for name, fields in variants.items():
        x, settings = given(kind, [2, 5, 4, 4]), {"padding": SAME, "strideW": 1, "strideH": 1} | fields
        has_scale = name != "a bias with no scale"
        weights = kernel(form, [4, 2, 3, 2 if name == "grouped" else 4], 0)
        inputs = [x, weights, bias(x, weights, 4, has_scale)]
        yield case("CONV_2D", f"{form}, {name}", inputs, result(kind), options("Conv2D", **settings))
        multiplier = 2 if name == "grouped" else 1
        weights = kernel(form, [1, 2, 3, 4 * multiplier], 3)
        inputs = [x, weights, bias(x, weights, 4 * multiplier, has_scale)]
        depthwise = options("DepthwiseConv2D", depthMultiplier=multiplier, **settings)
        yield case("DEPTHWISE_CONV_2D", f"{form}, {name}", inputs, result(kind), depthwise)


def transposed_convolutions(form: str) -> Iterator[Json | None]:
    kind = FORMS[form][0]
    variants = {name: ([6, 4], {"fusedActivationFunction": code}) for code, name in enumerate(ACTIVATIONS)} | {
        "an odd size": ([5, 3], {}),
        "valid": ([7, 4], {"padding": VALID}),
        "valid, with a row to spare": ([8, 5], {"padding": VALID}),
        "a stride past its window": ([3, 6], {"strideH": 1, "strideW": 3}),
        "no bias": ([6, 4], {}),
        "a bias with no scale": ([6, 4], {}),
        "a size that is an input": ([6, 4], {}),
    }
    for name, (size, fields) in variants.items():
        x, weights = given(kind, [2, 3, 2, 4]), kernel(form, [3, 3, 2, 4], 0)
        inputs = [ints([2, *size, 3], constant=name != "a size that is an input"), weights, x]
        inputs += [] if name == "no bias" else [bias(x, weights, 3, name != "a bias with no scale")]
        settings = options("TransposeConv", **({"padding": SAME, "strideW": 2, "strideH": 2} | fields))
        yield case("TRANSPOSE_CONV", f"{form}, {name}", inputs, result(kind), settings)


def matrix_products(form: str) -> Iterator[Json | None]:
    kind = FORMS[form][0]
    variants = {name: ([2, 8], {"fusedActivationFunction": code}) for code, name in enumerate(ACTIVATIONS)} | {
        "flattened": ([2, 2, 2, 2], {}),
        "with its axes kept": ([2, 3, 8], {"keepNumDims": True}),
        "a vector": ([8], {"keepNumDims": True}),
        "asymmetric inputs": ([2, 8], {"asymmetricQuantizeInputs": True}),
        "no bias": ([2, 8], {}),
        "a bias with no scale": ([2, 8], {}),
    }
    for name, (shape, fields) in variants.items():
        x, weights = given(kind, shape), kernel(form, [5, 8], 0)
        inputs = [x, weights, None if name == "no bias" else bias(x, weights, 5, name != "a bias with no scale")]
        yield case("FULLY_CONNECTED", f"{form}, {name}", inputs, result(kind), options("FullyConnected", **fields))
    if FORMS[form][2]:
        return
    for adj_x, adj_y, batch in [(False, False, []), (False, True, []), (True, False, []), (True, True, [2])]:
        inputs = [given(kind, [2, 4, 4]), kernel(form, [*batch, 4, 4], 0)]
        settings = options("BatchMatMul", adjX=adj_x, adjY=adj_y)
        yield case("BATCH_MATMUL", f"{form}, adjoints {adj_x} {adj_y}", inputs, result(kind), settings)


def cases() -> Iterator[Json | None]:
    for form in FORMS:
        yield from convolutions(form)
        # That kernel would read the bytes as floats.
        if form != "hybrid marked uint8":
            yield from transposed_convolutions(form)
        yield from matrix_products(form)
        if FORMS[form][0] == "float32":
            inputs = [ints([4, 0, 2], constant=False), kernel(form, [5, 4], 0)]
            yield case("EMBEDDING_LOOKUP", form, inputs, result("float32"))
    for kind in ("float32", "qint8", "qint16"):
        operands = [given(kind, [2, 1, 3, 4]), given(kind, [3, 4, 2])]
        yield case("BATCH_MATMUL", f"{kind}, of two inputs", operands, result(kind), options("BatchMatMul"))
    weights = given("float32", [3, 2, 2, 4], -0.5, 0.5)
    inputs = [given("float32", [1, 3, 3, 4]), weights, given("float32", [3])]
    yield case("CONV_2D", "of three inputs", inputs, result("float32"), options("Conv2D", strideW=1, strideH=1))
