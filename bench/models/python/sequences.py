"""Makes a transformer or a recurrent net in Keras, for each folder that is named after one.

It writes the SavedModel, the samples and their answers, and the peers' files with dynamic-range int8.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import keras
import numpy as np
import onnx
import tensorflow as tf
from keras import layers
from onnx import helper
from onnxruntime.quantization import QuantType, quantize_dynamic

from to_onnx import OnnxGraph

SAMPLES = 4

random = np.random.default_rng(1)


class Value(NamedTuple):
    """One tensor in Keras and in ONNX."""

    symbol: Any
    name: str


class Net(OnnxGraph):
    """Each method adds a layer to both."""

    def apply(self, layer: layers.Layer, *inputs: Value) -> tuple[Any, list[np.ndarray]]:
        symbol = layer(*(x.symbol for x in inputs))
        for weight in layer.weights:
            if weight.ndim == 1 or "bias" in weight.path:
                weight.assign(weight + random.normal(0, 0.1, weight.shape))
        return symbol, layer.get_weights()

    def affine(self, x: str, kernel: np.ndarray, bias: np.ndarray) -> str:
        product = self.node("MatMul", [x, self.constant(kernel.reshape(-1, bias.size))])
        return self.node("Add", [product, self.constant(bias.ravel())])

    def reshape(self, x: str, *shape: int) -> str:
        return self.node("Reshape", [x, self.constant(shape, np.int64)])

    def dense(self, x: Value, units: int, activation: str | None = None) -> Value:
        symbol, weights = self.apply(layers.Dense(units, activation), x)
        name = self.affine(x.name, *weights)
        return Value(symbol, self.node("Gelu", [name]) if activation else name)

    def normalize(self, x: Value) -> Value:
        symbol, weights = self.apply(layers.LayerNormalization(epsilon=1e-5), x)
        return Value(symbol, self.node("LayerNormalization", [x.name, *map(self.constant, weights)], epsilon=1e-5))

    def add(self, a: Value, b: Value) -> Value:
        return Value(a.symbol + b.symbol, self.node("Add", [a.name, b.name]))

    def attend(self, x: Value, heads: int) -> Value:
        width = x.symbol.shape[-1]
        symbol, weights = self.apply(layers.MultiHeadAttention(heads, width // heads), x, x)
        query, key, value = (
            self.node(
                "Transpose", [self.reshape(self.affine(x.name, *weights[i : i + 2]), 0, 0, heads, -1)], perm=order
            )
            for i, order in ((0, [0, 2, 1, 3]), (2, [0, 2, 3, 1]), (4, [0, 2, 1, 3]))
        )
        scores = self.node("Mul", [self.node("MatMul", [query, key]), self.constant((width // heads) ** -0.5)])
        mixed = self.node(
            "Transpose", [self.node("MatMul", [self.node("Softmax", [scores]), value])], perm=[0, 2, 1, 3]
        )
        return Value(symbol, self.affine(self.reshape(mixed, 0, 0, width), *weights[6:]))

    def recur(self, x: Value, kind: str, units: int) -> Value:
        symbol, (kernel, recurrent, bias) = self.apply(getattr(layers, kind)(units, return_sequences=True), x)
        order = [0, 3, 1, 2] if kind == "LSTM" else [0, 1, 2]

        def by_gate(values: np.ndarray) -> np.ndarray:
            return np.concatenate([np.split(values, len(order), -1)[gate] for gate in order], -1)

        biases = by_gate(np.stack([bias, 0 * bias]) if kind == "LSTM" else bias).reshape(1, -1)
        weights = [self.constant(each) for each in (by_gate(kernel).T[None], by_gate(recurrent).T[None], biases)]
        options = {} if kind == "LSTM" else {"linear_before_reset": 1}
        steps = self.node(kind, [self.reshape(x.name, -1, 1, len(kernel)), *weights], hidden_size=units, **options)
        return Value(symbol, self.reshape(steps, 1, -1, units))

    def patches(self, x: Value, size: int, width: int) -> Value:
        symbol, (kernel, bias) = self.apply(layers.Conv2D(width, size, strides=size), x)
        inputs = [self.node("Transpose", [x.name], perm=[0, 3, 1, 2]), self.constant(kernel.transpose(3, 2, 0, 1))]
        image = self.node("Conv", [*inputs, self.constant(bias)], strides=[size, size])
        tokens = self.reshape(self.node("Transpose", [image], perm=[0, 2, 3, 1]), 1, -1, width)
        return Value(layers.Reshape((-1, width))(symbol), tokens)

    def mean(self, x: Value) -> Value:
        name = self.node("ReduceMean", [x.name, self.constant([1], np.int64)], keepdims=0)
        return Value(layers.GlobalAveragePooling1D()(x.symbol), name)


def encoder(net: Net, x: Value) -> Value:
    for _ in range(6):
        x = net.normalize(net.add(x, net.attend(x, 12)))
        x = net.normalize(net.add(x, net.dense(net.dense(x, 1536, "gelu"), 384)))
    return x


def vision_transformer(net: Net, image: Value) -> Value:
    x = net.patches(image, 8, 192)
    for _ in range(6):
        x = net.add(x, net.attend(net.normalize(x), 3))
        x = net.add(x, net.dense(net.dense(net.normalize(x), 768, "gelu"), 192))
    return net.dense(net.mean(net.normalize(x)), 100)


def two_layers(kind: str) -> Callable[[Net, Value], Value]:
    return lambda net, x: net.dense(net.recur(net.recur(x, kind, 256), kind, 256), 32)


NETS = {
    **{f"encoder{tokens}": (encoder, (tokens, 384)) for tokens in (16, 64, 256)},
    "vit": (vision_transformer, (64, 64, 3)),
    "lstm": (two_layers("LSTM"), (100, 40)),
    "gru": (two_layers("GRU"), (100, 40)),
}


def write_onnx(net: Net, shape: tuple[int, ...], output: Value, path: Path) -> None:
    inputs = [helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, [1, *shape])]
    outputs = [helper.make_tensor_value_info(output.name, onnx.TensorProto.FLOAT, output.symbol.shape)]
    graph = helper.make_graph(net.nodes, "model", inputs, outputs, net.constants)
    with TemporaryDirectory() as scratch:
        floats = Path(scratch) / "float.onnx"
        onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=10), floats)
        # Its integer convolution with dynamic ranges is slower than its float one.
        options = {"op_types_to_quantize": ["MatMul", "LSTM"], "per_channel": True, "weight_type": QuantType.QInt8}
        quantize_dynamic(floats, path, **options)


def write(folder: Path) -> None:
    keras.utils.set_random_seed(1)
    build, shape = NETS[folder.name]
    net, x = Net(), keras.Input(shape, batch_size=1)
    output = build(net, Value(x, "x"))
    model = keras.Model(x, output.symbol)
    samples = random.normal(size=(SAMPLES, 1, *shape)).astype(np.float32)
    samples.tofile(folder / "samples.bin")
    np.stack([model(sample) for sample in samples]).tofile(folder / "answers.bin")
    model.export(str(folder / "saved_model"), verbose=False)
    converter = tf.lite.TFLiteConverter.from_keras_model(model)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    (folder / "dynamic.tflite").write_bytes(converter.convert())
    write_onnx(net, shape, output, folder / "dynamic.onnx")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        write(Path(argument))
