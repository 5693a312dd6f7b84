"""Runs one TensorFlow node, and records it as a case."""

import zlib
from collections.abc import Sequence
from functools import partial

import numpy as np
import tensorflow as tf
from google.protobuf.json_format import MessageToDict
from tensorflow.python.framework import op_def_registry

from tensors import Array, Input, Json, encode, values_of

STORAGE = {tf.qint8: np.int8, tf.quint8: np.uint8, tf.qint16: np.int16, tf.quint16: np.uint16, tf.qint32: np.int32}


def _tensors(inputs: Sequence[Input], types: Sequence[tf.DType]) -> list[tf.Tensor]:
    tensors = [tf.constant(values_of(tensor)) for tensor in inputs]
    for i, dtype in enumerate(types):
        if dtype is not None:
            tensors[i] = tf.bitcast(tf.constant(values_of(inputs[i]).astype(STORAGE[dtype])), dtype)
    return tensors


def _call(op: str, tensors: Sequence[tf.Tensor], attrs: Json) -> list[tf.Tensor]:
    names = [argument.name for argument in op_def_registry.get(op).input_arg]
    return list(tf.nest.flatten(getattr(tf.raw_ops, op)(**dict(zip(names, tensors, strict=True)), **attrs)))


def run(op: str, inputs: Sequence[Input], attrs: Json, types: Sequence[tf.DType] = ()) -> list[Array]:
    """`types` gives the quantized type of the leading inputs, or None for one that has none."""
    call = partial(_call, op, _tensors(inputs, types), attrs)
    if attrs.get("data_format", "NHWC") != "NHWC":
        # Only XLA runs the other layouts on a CPU.
        call = tf.function(call, jit_compile=True, autograph=False)
    return [np.asarray(output) for output in call()]


def node_attrs(op: str, inputs: Sequence[Input], attrs: Json, types: Sequence[tf.DType], defaults: bool) -> Json:
    with tf.Graph().as_default():
        # Shapes are left open, since shape inference refuses some ranks that the kernels run.
        # For Dequantize it refuses an open one.
        placeholders = [
            tf.compat.v1.placeholder(tensor.dtype, tensor.shape if op == "Dequantize" else None)
            for tensor in _tensors(inputs, types)
        ]
        node = _call(op, placeholders, attrs)[0].op.node_def
    implied = {} if defaults else {attr.name: attr.default_value for attr in op_def_registry.get(op).attr}
    return {name: MessageToDict(value) for name, value in node.attr.items() if value != implied.get(name)}


def record(name: str, op: str, attr: Json, inputs: Sequence[Input], outputs: Sequence[Array]) -> Json:
    shapes = " ".join(str(list(tensor.shape)).replace(" ", "") for tensor in inputs[:2])
    return {
        "name": f"{name} {shapes}",
        "op": op,
        "attr": attr,
        "inputs": [encode(tensor) for tensor in inputs],
        "outputs": [encode(tensor) for tensor in outputs],
    }


def case(
    name: str,
    op: str,
    inputs: Sequence[Input],
    attrs: Json,
    types: Sequence[tf.DType] = (),
    outputs: Sequence[Array] | None = None,
) -> Json:
    # Writers may leave out attributes that are at their default, so half of the cases do.
    defaults = zlib.crc32(f"{name}{inputs[0].shape}".encode()) % 2 == 0
    attr = node_attrs(op, inputs, attrs, types, defaults)
    return record(name, op, attr, inputs, outputs or run(op, inputs, attrs, types))


def sums(magnitudes: Array, terms: int) -> Json:
    """Marks an output as a float sum. `magnitudes` is the same sum over absolute values."""
    return {"magnitudes": encode(np.abs(magnitudes)), "terms": terms}
