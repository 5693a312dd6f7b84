"""Runs the frozen models of test/fixtures/saved_formats in TensorFlow, and writes its answers beside them."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

FIXTURES = Path(__file__).parents[2] / "test/fixtures/saved_formats"

Json = dict[str, Any]
Weights = dict[str, np.ndarray]


def load(directory: Path) -> tuple[Json, Weights]:
    model = json.loads((directory / "model.json").read_text())
    data, offset, weights = (directory / "weights.bin").read_bytes(), 0, {}
    for spec in model["weightsManifest"][0]["weights"]:
        stored = "uint8" if "quantization" in spec else spec["dtype"]
        values = np.frombuffer(data, stored, int(np.prod(spec["shape"])), offset).reshape(spec["shape"])
        offset += values.nbytes
        weights[spec["name"]] = values.astype(np.int32) - 128 if stored == "uint8" else values
    return model, weights


def layer_norm(x: tf.Tensor, gamma: np.ndarray, beta: np.ndarray) -> tf.Tensor:
    mean, variance = tf.nn.moments(x, [-1], keepdims=True)
    return tf.nn.batch_normalization(x, mean, variance, beta, gamma, 1e-3)


def quantized_kernel(kernel: np.ndarray, channels: int, bits: int) -> tf.Tensor:
    """The weight ranges of docs/training.md."""
    matrix = kernel.reshape(-1, channels)
    limits = np.abs(matrix).max(0)
    if bits < 6:
        limits = np.minimum(limits, (0.65 * (bits - 1) + 0.5) * np.square(matrix).mean(0) / np.abs(matrix).mean(0))
    levels = tf.quantization.fake_quant_with_min_max_vars_per_channel(matrix, -limits, limits, bits, True)
    return tf.reshape(levels, kernel.shape)


def run_layer(kind: str, config: Json, inputs: list[tf.Tensor], own: Weights) -> tf.Tensor:
    x = inputs[0]
    padding = config.get("padding", "").upper()
    if kind.startswith("Quantized"):
        kernel = quantized_kernel(
            own.get("kernel", own.get("depthwise_kernel")), own["bias"].size, config["weight_bits"]
        )
        if kind == "QuantizedDense":
            return x @ kernel + own["bias"]
        if kind == "QuantizedDepthwiseConv2D":
            return tf.nn.depthwise_conv2d(x, kernel, [1, *config["strides"], 1], padding) + own["bias"]
        return tf.nn.convolution(x, kernel, config["strides"], padding) + own["bias"]
    morphology = ([1] * 4, padding, "NHWC", [1] * 4)
    return {
        "FakeQuant": lambda: tf.quantization.fake_quant_with_min_max_vars(x, *own["range"], config["bits"]),
        "BatchNormalization": lambda: tf.nn.batch_normalization(
            x, own["moving_mean"], own["moving_variance"], own["beta"], own["gamma"], config["epsilon"]
        ),
        "LayerNormalization": lambda: layer_norm(x, own["gamma"], own["beta"]),
        "SpaceToDepth": lambda: tf.nn.space_to_depth(x, config["block_size"]),
        "DepthToSpace": lambda: tf.nn.depth_to_space(x, config["block_size"]),
        "Dilation2D": lambda: tf.nn.dilation2d(x, own["kernel"], *morphology),
        "Erosion2D": lambda: tf.nn.erosion2d(x, own["kernel"], *morphology),
        "Add": lambda: tf.add_n(inputs),
        "Reshape": lambda: tf.reshape(x, [-1, *config["target_shape"]]),
        "Flatten": lambda: tf.reshape(x, [x.shape[0], -1]),
    }[kind]()


def run_layers_model(model: Json, weights: Weights, x: np.ndarray) -> tf.Tensor:
    first, *layers = model["modelTopology"]["config"]["layers"]
    values = {first["name"]: x}
    for layer in layers:
        own = {name.split("/")[-1]: value for name, value in weights.items() if name.startswith(layer["name"] + "/")}
        inputs = [values[source[0]] for source in layer["inbound_nodes"][0]]
        values[layer["name"]] = run_layer(layer["class_name"], layer["config"], inputs, own)
    return values[layers[-1]["name"]]


def attribute(value: Json) -> Any:
    if "list" in value:
        return [int(each) for each in value["list"]["i"]]
    return base64.b64decode(value["s"]) if "s" in value else int(value["i"])


def run_node(op: str, attrs: Json, inputs: list[Any]) -> tf.Tensor:
    """The graph holds every integer as int32, so each op's operands are given the type that it takes."""
    if op == "QuantOpsLayer":
        return layer_norm(*inputs)
    operands = 2 if op in ("UniformQuantizedAdd", "UniformQuantizedDot", "UniformQuantizedConvolution") else 1
    if op.startswith("Uniform") and op != "UniformQuantize":
        narrow = op in ("UniformQuantizedDot", "UniformQuantizedConvolution")
        for i in range(operands):
            inputs[i] = (
                tf.bitcast(tf.cast(inputs[i], tf.int8), tf.qint8) if narrow else tf.bitcast(inputs[i], tf.qint32)
            )
    if op.startswith("Uniform") and op != "UniformQuantizedAdd":
        attrs["Tout"] = tf.float32 if op == "UniformDequantize" else tf.qint32 if operands == 2 else tf.qint8
    function = getattr(tf.raw_ops, op)
    names = function.__wrapped__.__code__.co_varnames
    result = function(**dict(zip(names, inputs, strict=False)), **attrs)
    if result.dtype.is_quantized:
        return tf.cast(tf.bitcast(result, tf.int8 if result.dtype == tf.qint8 else tf.int32), tf.int32)
    return result


def run_graph_model(model: Json, weights: Weights, x: np.ndarray) -> tf.Tensor:
    values: Json = dict(weights)
    for node in model["modelTopology"]["node"]:
        if node["op"] == "Placeholder":
            values[node["name"]] = x
        elif node["op"] != "Const":
            attrs = {name: attribute(value) for name, value in node["attr"].items()}
            values[node["name"]] = run_node(node["op"], attrs, [values[name.split(":")[0]] for name in node["input"]])
    return values[node["name"]]


def main() -> None:
    x = np.random.default_rng(1).normal(size=(4, 4, 4, 2)).astype(np.float32)
    for name, run in (("quantized_v1", run_layers_model), ("int8_v1", run_graph_model)):
        y = run(*load(FIXTURES / name), x).numpy()
        (FIXTURES / name / "expected.json").write_text(json.dumps({"input": x.tolist(), "output": y.tolist()}) + "\n")


if __name__ == "__main__":
    main()
