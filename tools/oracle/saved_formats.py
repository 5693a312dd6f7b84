"""Runs the frozen models of test/fixtures/saved_formats in TensorFlow, and writes its answers beside them."""

import base64
import functools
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
    if kind == "QuantizedConv2DTranspose":
        swapped = quantized_kernel(own["kernel"].swapaxes(2, 3), own["bias"].size, config["weight_bits"])
        sizes = [size * stride for size, stride in zip(x.shape[1:3], config["strides"], strict=True)]
        shape = [x.shape[0], *sizes, own["bias"].size]
        kernel = tf.transpose(swapped, [0, 1, 3, 2])
        return tf.nn.conv2d_transpose(x, kernel, shape, config["strides"], padding) + own["bias"]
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


def run_text_model(weights: Weights, ids: np.ndarray) -> tf.Tensor:
    """The layers of text_v1 in Keras, with its weights at 4 bits."""
    layers = tf.keras.layers
    table, *others = (quantized_kernel(each, each.shape[1], 4) if each.ndim == 2 else each for each in weights.values())
    x = tf.tile(tf.gather(table, ids.astype(np.int32)), [1, 1, 2])
    recurrent = [layers.LSTM(3, return_sequences=True), layers.Bidirectional(layers.GRU(3, reset_after=False))]
    for layer, own in zip(recurrent, (others[:3], others[3:]), strict=True):
        layer.build(x.shape)
        layer.set_weights(own)
        x = layer(x, mask=tf.constant(ids != 0))
    return x


def attribute(value: Json) -> Any:
    if "list" in value:
        return [int(each) for each in value["list"]["i"]]
    if "s" in value:
        return base64.b64decode(value["s"])
    return value["b"] if "b" in value else int(value["i"])


def as_qint8(levels: Any) -> tf.Tensor:
    return tf.bitcast(tf.cast(levels, tf.int8), tf.qint8)


def run_uniform(op: str, attrs: Json, inputs: list[Any]) -> tf.Tensor:
    """The graph holds every integer as int32, so each op's operands are given the type that it takes."""
    if op.endswith("Hybrid"):
        inputs[1], attrs["Tout"] = as_qint8(inputs[1]), tf.float32
    elif op in ("UniformQuantizedDot", "UniformQuantizedConvolution"):
        # TensorFlow's products take no quint8, so such levels and their zero point move down together.
        offset = 128 if attrs["lhs_quantization_max_val"] > 127 else 0
        inputs[:4] = as_qint8(inputs[0] - offset), as_qint8(inputs[1]), inputs[2], inputs[3] - offset
        attrs.update(Tout=tf.qint32, lhs_quantization_min_val=-128, lhs_quantization_max_val=127)
    else:
        operands = {"UniformQuantize": 0, "UniformQuantizedAdd": 2, "UniformQuantizedClipByValue": 3}.get(op, 1)
        inputs[:operands] = [tf.bitcast(each, tf.qint32) for each in inputs[:operands]]
        if operands < 2:
            attrs["Tout"] = {"UniformDequantize": tf.float32, "UniformRequantize": tf.qint8}.get(op, tf.qint32)
    if op == "UniformQuantizedClipByValue" and "quantization_axis" in attrs:
        inputs[1:3] = [
            tf.bitcast(tf.fill(inputs[3].shape, tf.bitcast(end, tf.int32)), tf.qint32) for end in inputs[1:3]
        ]
    result = run_raw(op, attrs, inputs)
    if result.dtype == tf.qint8:
        return tf.cast(tf.bitcast(result, tf.int8), tf.int32)
    return tf.bitcast(result, tf.int32) if result.dtype.is_quantized else result


def run_raw(op: str, attrs: Json, inputs: list[Any]) -> tf.Tensor:
    function = getattr(tf.raw_ops, op)
    names = function.__wrapped__.__code__.co_varnames
    return function(**dict(zip(names, inputs, strict=False)), **attrs)


def run_node(op: str, attrs: Json, inputs: list[Any]) -> tf.Tensor:
    if op == "QuantOpsLayer":
        return layer_norm(*inputs)
    if op == "Prelu":
        return tf.where(inputs[0] < 0, inputs[0] * inputs[1], inputs[0])
    if op == "Squeeze":
        return tf.squeeze(inputs[0], attrs["squeeze_dims"])
    if op == "ConcatV2":
        return tf.concat(inputs[:-1], inputs[-1])
    return (run_uniform if op.startswith("Uniform") else run_raw)(op, attrs, inputs)


def run_graph_model(model: Json, weights: Weights, x: np.ndarray) -> list[tf.Tensor]:
    nodes = {node["name"]: node for node in model["modelTopology"]["node"]}

    @functools.cache
    def value(name: str) -> Any:
        op, attrs = nodes[name]["op"], nodes[name]["attr"]
        if op in ("Placeholder", "Const"):
            return x if op == "Placeholder" else weights[name]
        attrs = {key: attribute(each) for key, each in attrs.items() if not key.startswith("_")}
        return run_node(op, attrs, [value(each.split(":")[0]) for each in nodes[name]["input"]])

    return [value(output["name"].split(":")[0]) for output in model["signature"]["outputs"].values()]


def write_expected(name: str, x: np.ndarray, **outputs: Any) -> None:
    (FIXTURES / name / "expected.json").write_text(json.dumps({"input": x.tolist(), **outputs}) + "\n")


def main() -> None:
    x = np.random.default_rng(1).normal(size=(4, 4, 4, 2)).astype(np.float32)
    for name in ("quantized_v1", "quantized_v2"):
        write_expected(name, x, output=run_layers_model(*load(FIXTURES / name), x).numpy().tolist())
    write_expected("int8_v1", x, output=run_graph_model(*load(FIXTURES / "int8_v1"), x)[0].numpy().tolist())

    # TensorFlow has no integer program, so it runs the nodes that each was fused from.
    for name, channels in (("program_v1", 4), ("program_v2", 2), ("program_v3", 3)):
        x = np.random.default_rng(1).normal(size=(2, 4, 4, channels)).astype(np.float32)
        outputs = run_graph_model(*load(FIXTURES / name / "nodes"), x)
        write_expected(name, x, outputs=[each.numpy().tolist() for each in outputs])

    # The export computes with the same weights, and in float.
    ids = np.array([[5, 511, 17, 0, 0, 0], [0, 0, 300, 0, 2, 64], [9, 8, 7, 6, 5, 4]], np.float32)
    output = run_text_model(load(FIXTURES / "text_v1")[1], ids).numpy().tolist()
    for name in ("text_v1", "text_int8_v1"):
        write_expected(name, ids, output=output)


if __name__ == "__main__":
    main()
