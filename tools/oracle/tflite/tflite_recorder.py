"""Converts a function with TensorFlow's converter, and records what its interpreter answers."""

import base64
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

Json = dict[str, Any]
Shape = Sequence[int | None]
Resolver = tf.lite.experimental.OpResolverType

random = np.random.default_rng(1)

# What an open size becomes.
OPEN = 3


def weights(*shape: int, spread: float = 1) -> tf.Tensor:
    return tf.constant(random.normal(0, spread, shape), tf.float32)


def sample(shape: Shape, low: float) -> np.ndarray:
    return random.uniform(low, 3, [size or OPEN for size in shape]).astype(np.float32)


def converter_of(function: Callable[..., Any], shapes: Sequence[Shape]) -> tf.lite.TFLiteConverter:
    module = tf.Module()
    specs = [tf.TensorSpec(shape, name=name) for shape, name in zip(shapes, "xyz", strict=False)]
    module.run = tf.function(function, input_signature=specs, autograph=False)
    return tf.lite.TFLiteConverter.from_concrete_functions([module.run.get_concrete_function()], module)


def convert(function: Callable[..., Any], shapes: Sequence[Shape], form: str, low: float = -2) -> bytes:
    """`form` is float32, float16, dynamic, or int8, per-tensor or int16 followed by the type of the ends."""
    converter = converter_of(function, shapes)
    kind, *ends = form.split(" ")

    def samples() -> Iterator[Json]:
        for _ in range(20):
            yield {name: sample(shape, low) for shape, name in zip(shapes, "xyz", strict=False)}

    if kind != "float32":
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
    if kind == "float16":
        converter.target_spec.supported_types = [tf.float16]
    if kind == "int16":
        converter.target_spec.supported_ops = [
            tf.lite.OpsSet.EXPERIMENTAL_TFLITE_BUILTINS_ACTIVATIONS_INT16_WEIGHTS_INT8
        ]
    if ends:
        converter.representative_dataset = samples
        converter.inference_input_type = converter.inference_output_type = tf.as_dtype(ends[0])
        converter._experimental_disable_per_channel = kind == "per-tensor"
    return converter.convert()


def encode(values: np.ndarray, detail: Json) -> Json:
    dtype = {"f": "float32", "b": "bool"}.get(values.dtype.kind, "int32")
    stored = "int8" if values.dtype == np.int8 else dtype
    scale, zero_point = detail["quantization"]
    return {
        "dtype": dtype,
        "shape": values.shape,
        "stored": stored,
        "data": base64.b64encode(values.astype(stored).tobytes()).decode(),
        **({"quantization": {"type": values.dtype.name, "scale": scale, "zeroPoint": zero_point}} if scale else {}),
    }


def interpret(content: bytes, resolver: Resolver, feeds: Json, low: float) -> tuple[Json, Json]:
    """Fills `feeds` on the first call. A file with no signature goes by the names of its tensors."""
    interpreter = tf.lite.Interpreter(model_content=content, experimental_op_resolver_type=resolver)
    runner = interpreter.get_signature_runner() if interpreter.get_signature_list() else None
    ins = runner.get_input_details() if runner else {each["name"]: each for each in interpreter.get_input_details()}
    outs = runner.get_output_details() if runner else {each["name"]: each for each in interpreter.get_output_details()}
    for name, detail in ins.items():
        scale, zero_point = detail["quantization"]
        x = sample([size if size > 0 else None for size in detail["shape_signature"]], low)
        if scale:
            limits = np.iinfo(detail["dtype"])
            x = np.clip(np.round(x / scale) + zero_point, limits.min, limits.max)
        feeds.setdefault(name, x.astype(detail["dtype"]))
    if runner:
        results = runner(**feeds)
    else:
        for name, detail in ins.items():
            interpreter.resize_tensor_input(detail["index"], feeds[name].shape)
        interpreter.allocate_tensors()
        for name, detail in ins.items():
            interpreter.set_tensor(detail["index"], feeds[name])
        interpreter.invoke()
        results = {name: interpreter.get_tensor(detail["index"]) for name, detail in outs.items()}
    return {name: encode(feeds[name], ins[name]) for name in ins}, {
        name: encode(results[name], outs[name]) for name in outs
    }


def record(name: str, content: bytes, low: float = -2, with_xnnpack: bool = False) -> Json:
    feeds: Json = {}
    inputs, outputs = interpret(content, Resolver.BUILTIN_WITHOUT_DEFAULT_DELEGATES, feeds, low)
    case = {"name": name, "file": base64.b64encode(content).decode(), "inputs": inputs, "outputs": outputs}
    return case | ({"xnnpack": interpret(content, Resolver.AUTO, feeds, low)[1]} if with_xnnpack else {})
