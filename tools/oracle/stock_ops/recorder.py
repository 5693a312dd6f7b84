"""Runs one op in TensorFlow, and records its node, inputs and outputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf
from tensorflow.python.framework import op_def_library, op_def_registry

FLOATS = ["float32", "float64", "float16"]
INTEGERS = ["int32", "int64", "uint8", "int8"]
NUMBERS = FLOATS + INTEGERS
MOVABLE = ["float32", "int32", "int64", "uint8", "bool", "string"]

random = np.random.default_rng(1)
recorded: dict[str, dict[str, Any]] = {}

UNOPTIMIZED = tf.compat.v1.ConfigProto(inter_op_parallelism_threads=1, intra_op_parallelism_threads=1)
UNOPTIMIZED.graph_options.rewrite_options.disable_meta_optimizer = True
UNOPTIMIZED.graph_options.optimizer_options.opt_level = -1


@dataclass
class Constant:
    """An input that a model would hold as a constant. A Python number or list is one too."""

    value: np.ndarray


def const(value: Any, dtype: Any = None) -> Constant:
    return Constant(np.asarray(value, dtype))


def f32(value: Any) -> np.ndarray:
    return np.array(value, np.float32)


def i32(value: Any) -> np.ndarray:
    return np.array(value, np.int32)


def i64(value: Any) -> np.ndarray:
    return np.array(value, np.int64)


def draw(*shape: int, dtype: str = "float32") -> np.ndarray:
    """Values that are short in JSON, with ties, zeros and both signs."""
    whole = random.integers(-9, 10, shape)
    if dtype == "string":
        return np.array([f"s{each}" for each in np.ravel(whole)], object).reshape(shape)
    if dtype == "complex64":
        return np.asarray(draw(*shape) + 1j * draw(*shape), dtype)
    if dtype == "bool":
        return np.asarray(whole > 0)
    return np.asarray(whole / 2 if dtype in FLOATS else abs(whole) if dtype == "uint8" else whole).astype(dtype)


def nonzero(values: np.ndarray) -> np.ndarray:
    return np.where(values == 0, np.ones_like(values), values)


def number(value: Any) -> float | str:
    if not np.isfinite(value):
        return "NaN" if np.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return int(value) if value == int(value) and abs(float(value)) < 1e15 else float(str(np.float32(value)))


def stored(value: Any) -> dict[str, Any]:
    array = np.asarray(value, object if isinstance(value, bytes) else None)
    flat = array.flatten()
    if array.dtype == object:
        values = [each.decode() if isinstance(each, bytes) else each for each in flat]
    else:
        values = [number(each) for each in (flat.view(np.float32) if array.dtype == np.complex64 else flat)]
    return {"type": tf.as_dtype(array.dtype).as_datatype_enum, "shape": array.shape, "values": values}


def attribute(value: Any) -> dict[str, Any]:
    kind = value.WhichOneof("value")
    if kind == "list":
        fields = value.list.ListFields()
        return {"list": {key.name: [x.decode() if key.name == "s" else x for x in items] for key, items in fields}}
    if kind == "shape":
        return {"shape": {"dimensions": [{"size": each.size} for each in value.shape.dim]}}
    return {kind: value.s.decode() if kind == "s" else number(value.f) if kind == "f" else getattr(value, kind)}


def operand(given: Any) -> tuple[np.ndarray, bool]:
    if isinstance(given, Constant):
        return given.value, True
    if isinstance(given, np.ndarray | np.generic):
        return np.asarray(given), False
    return (f32(given) if np.asarray(given).dtype.kind == "f" and np.size(given) else i32(given)), True


def variable_holding(value: tf.Tensor) -> tf.Tensor:
    handle = tf.raw_ops.VarHandleOp(dtype=value.dtype, shape=value.shape, shared_name="table")
    with tf.control_dependencies([tf.raw_ops.AssignVariableOp(resource=handle, value=value)]):
        return tf.identity(handle)


def case(op: str, *inputs: Any, **attributes: Any) -> None:
    """Records a call. A tuple is a list of tensors. A dtype that TensorFlow does not run is passed over."""
    definition = op_def_registry.get(op)
    operands = [operand(each) for given in inputs for each in (given if isinstance(given, tuple) else [given])]
    inferred = {name for x in definition.input_arg for name in (x.type_attr, x.type_list_attr, x.number_attr)}
    unset = {
        each.name: None for each in definition.attr if each.HasField("default_value") and each.name not in inferred
    }

    def build(tensors: list[tf.Tensor]) -> tf.Operation:
        if op == "ResourceGather":
            tensors = [variable_holding(tensors[0]), *tensors[1:]]
        rest = iter(tensors)
        grouped = [[next(rest) for _ in given] if isinstance(given, tuple) else next(rest) for given in inputs]
        named = {argument.name: each for argument, each in zip(definition.input_arg, grouped, strict=True)}
        return op_def_library._apply_op_helper(op, op.strip("_"), **named, **(unset | attributes))[2]

    with tf.Graph().as_default(), tf.compat.v1.Session(config=UNOPTIMIZED) as session:
        feeds = [tf.compat.v1.placeholder(tf.as_dtype(value.dtype), value.shape) for value, _ in operands]
        try:
            node = build(feeds)
        except TypeError as error:
            if "not in list of allowed values" in str(error):
                return
            raise
        # TensorFlow's CPU kernels leave channels first to XLA.
        compiled = attributes.get("data_format", "").startswith("NC")
        try:
            if not compiled:
                outputs = session.run(node.outputs, {x: value for x, (value, _) in zip(feeds, operands, strict=True)})
        except tf.errors.OpError as error:
            if "No OpKernel" in error.message:
                return
            raise
    if compiled:
        run = tf.function(lambda: build([tf.constant(x) for x, _ in operands]).outputs, jit_compile=True)
        outputs = [each.numpy() for each in run()]

    defaults = {each.name: attribute(each.default_value) for each in definition.attr if each.HasField("default_value")}
    given = {key: attribute(value) for key, value in sorted(node.node_def.attr.items())}
    entry = recorded.setdefault(
        op, {"defaults": defaults, "outputs": [x.name for x in definition.output_arg], "cases": []}
    )
    result = {
        "attributes": {key: value for key, value in given.items() if value != defaults.get(key)},
        "inputs": [stored(value) | ({"constant": True} if constant else {}) for value, constant in operands],
        # The other outputs of a batch normalization are scratch space for its gradient.
        "outputs": [stored(each) for each in (outputs[:1] if op.startswith("FusedBatchNorm") else outputs)],
    }
    entry["cases"].append(result)
