"""Writes a .tflite file of one op from its tensors and options, and records what the interpreter answers."""

import base64
import multiprocessing
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import flatbuffers
import numpy as np
import tensorflow as tf
from tensorflow.lite.python import schema_py_generated as schema

from tflite_recorder import Json, Resolver, encode

warnings.filterwarnings("ignore", module="tensorflow.lite")

random = np.random.default_rng(2)

# A "q" before a type makes it quantized.
QUANTIZED = ["qint8", "quint8", "qint16"]


@dataclass
class Tensor:
    dtype: str
    values: np.ndarray | None = None
    is_constant: bool = False
    scales: Sequence[float] = ()
    zero_point: int = 0
    axis: int = 0
    shape: Sequence[int] = field(default=())
    is_variable: bool = False
    # Changes the tensor as it is written: its table, its buffer, and the model.
    respell: Callable[[schema.TensorT, schema.BufferT, schema.ModelT], None] | None = None


def result(kind: str, low: float = -8, high: float = 9) -> Tensor:
    """If it is quantized, its levels span these values."""
    if kind not in QUANTIZED:
        return Tensor(kind)
    limits = np.iinfo(kind[1:])
    if kind == "qint16":
        return Tensor(kind[1:], scales=[max(-low, high) / limits.max])
    scale = (high - min(low, 0)) / 255
    return Tensor(kind[1:], scales=[scale], zero_point=limits.min - round(min(low, 0) / scale))


def given(kind: str, shape: Sequence[int], low: float = -2, high: float = 3, constant: bool = False) -> Tensor:
    tensor = result(kind, low, high)
    values = random.uniform(low, high, shape)
    if tensor.scales:
        limits = np.iinfo(tensor.dtype)
        values = np.clip(np.round(values / tensor.scales[0]) + tensor.zero_point, limits.min, limits.max)
    elif kind == "bool":
        values = values > (low + high) / 2
    elif "int" in kind:
        values = np.ceil(values * 3)
        values = np.abs(values) if kind == "uint8" else values
    tensor.values, tensor.is_constant = np.asarray(values).astype(tensor.dtype), constant
    return tensor


def like(tensor: Tensor) -> Tensor:
    return Tensor(tensor.dtype, scales=tensor.scales, zero_point=tensor.zero_point)


def ints(values: Any, dtype: str = "int32", constant: bool = True) -> Tensor:
    return Tensor(dtype, np.array(values, dtype), constant)


def options(table: str, **fields: Any) -> Any:
    made = getattr(schema, f"{table}OptionsT")()
    for name, value in fields.items():
        assert hasattr(made, name), name
        setattr(made, name, value)
    return made


def add_tensor(model: schema.ModelT, tensor: Tensor) -> int:
    tensors = model.subgraphs[0].tensors
    made, buffer = schema.TensorT(), schema.BufferT()
    made.name, made.type = f"t{len(tensors)}", getattr(schema.TensorType, tensor.dtype.upper())
    made.shape = list(tensor.shape if tensor.values is None else tensor.values.shape)
    made.hasRank, made.buffer, made.isVariable = True, len(model.buffers), tensor.is_variable
    if tensor.is_constant:
        buffer.data = np.frombuffer(tensor.values.tobytes(), np.uint8)
    if len(tensor.scales) > 0:
        made.quantization = schema.QuantizationParametersT()
        made.quantization.scale = list(tensor.scales)
        made.quantization.zeroPoint = [tensor.zero_point] * len(tensor.scales)
        made.quantization.quantizedDimension = tensor.axis
    model.buffers.append(buffer)
    tensors.append(made)
    index = len(tensors) - 1
    if tensor.respell:
        tensor.respell(made, buffer, model)
    return index


def is_fed(tensor: Tensor | None) -> bool:
    return tensor is not None and not tensor.is_constant and not tensor.is_variable


def serialize(
    op: str, inputs: Sequence[Tensor | None], outputs: Sequence[Tensor], settings: Any, inner: Sequence[Tensor]
) -> bytes:
    model, graph, code, operator = schema.ModelT(), schema.SubGraphT(), schema.OperatorCodeT(), schema.OperatorT()
    is_custom = isinstance(settings, bytes)
    code.builtinCode = getattr(schema.BuiltinOperator, "CUSTOM" if is_custom else op)
    code.deprecatedBuiltinCode, code.version = min(code.builtinCode, 127), 1
    model.version, model.buffers, model.subgraphs, model.operatorCodes = 3, [schema.BufferT()], [graph], [code]
    graph.tensors, graph.operators = [], [operator]
    operator.inputs = [-1 if tensor is None else add_tensor(model, tensor) for tensor in inputs]
    operator.outputs = graph.outputs = [add_tensor(model, tensor) for tensor in outputs]
    graph.inputs = [at for at, tensor in zip(operator.inputs, inputs, strict=True) if is_fed(tensor)]
    if inner:
        operator.intermediates = [add_tensor(model, tensor) for tensor in inner]
    if is_custom:
        code.customCode, operator.customOptions = op, list(settings)
    elif settings:
        operator.builtinOptions = settings
        operator.builtinOptionsType = getattr(schema.BuiltinOptions, type(settings).__name__[:-1])
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())


def interpret(content: bytes, feeds: Sequence[np.ndarray]) -> Json:
    resolver = Resolver.BUILTIN_WITHOUT_DEFAULT_DELEGATES
    interpreter = tf.lite.Interpreter(model_content=content, experimental_op_resolver_type=resolver)
    interpreter.allocate_tensors()
    for detail, values in zip(interpreter.get_input_details(), feeds, strict=True):
        interpreter.set_tensor(detail["index"], values)
    interpreter.invoke()
    inputs = zip(interpreter.get_input_details(), feeds, strict=True)
    return {
        "inputs": {detail["name"]: encode(values, detail) for detail, values in inputs},
        "outputs": {
            detail["name"]: encode(interpreter.get_tensor(detail["index"]), detail)
            for detail in interpreter.get_output_details()
        },
    }


def interpret_apart(content: bytes, feeds: Sequence[np.ndarray]) -> Json | None:
    """Nothing if the interpreter refuses the file. Some of its kernels do that by ending the process."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        try:
            sender.send(interpret(content, feeds))
        except (RuntimeError, ValueError):
            sender.send(None)

    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        process.join()


def case(
    op: str,
    label: str,
    inputs: Sequence[Tensor | None],
    outputs: Tensor | Sequence[Tensor],
    settings: Any = None,
    inner: Sequence[Tensor] = (),
) -> Json | None:
    outputs = [outputs] if isinstance(outputs, Tensor) else outputs
    feeds = [tensor.values for tensor in inputs if is_fed(tensor)]
    answers = interpret_apart(serialize(op, inputs, outputs, settings, inner), feeds)
    if answers is None:
        return None
    for tensor, answer in zip(outputs, answers["outputs"].values(), strict=True):
        tensor.shape = answer["shape"]
    content = serialize(op, inputs, outputs, settings, inner)
    return {"name": f"{op} {label}", "file": base64.b64encode(content).decode(), **answers}
