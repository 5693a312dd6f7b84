"""Transformers, recurrent nets, loops and branches, as Keras 3 and tf.function export them."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import layers, ops

from fixture import FIXTURES, floats, random

FOLDER = FIXTURES.parent / "sequences"
WORDS = 64
WIDTH = 16
CHANNELS = 5

Inputs = list[np.ndarray]
Tensor = Any


def tokens(batch: int, length: int) -> Inputs:
    """Rows after the first end in padding."""
    ids = random.integers(1, WORDS, (batch, length), np.int32)
    ids[1:, length - length // 3 :] = 0
    return [ids]


def signals(batch: int, length: int) -> Inputs:
    """Rows after the first have masked steps: at the start, in the middle and at the end."""
    x = floats(batch, length, CHANNELS)
    x[1:, :: max(length // 2, 2)] = 0
    return [x]


def pictures(batch: int, _: int) -> Inputs:
    return [floats(batch, 8, 8, 3)]


def randomized(model: keras.Model) -> keras.Model:
    """Biases and gains start at 0 and 1, which would hide a fault in them."""
    for weight in model.weights:
        if "seed" not in weight.path:
            spread = 0.3 if weight.ndim == 1 or "bias" in weight.path else 0.5 if "embeddings" in weight.path else 0.05
            weight.assign(weight + spread * floats(*weight.shape))
    return model


def feed_forward(x: Tensor, approximate: bool = False) -> Tensor:
    return layers.Dense(WIDTH)(ops.gelu(layers.Dense(2 * WIDTH)(x), approximate=approximate))


def encoder(length: int | None = None) -> keras.Model:
    ids = keras.Input((length,), dtype="int32")
    x = layers.Embedding(WORDS, WIDTH, mask_zero=length is None)(ids)
    for _ in range(2):
        x = layers.LayerNormalization()(x + layers.MultiHeadAttention(2, WIDTH // 2)(x, x))
        x = layers.LayerNormalization()(x + feed_forward(x))
    return keras.Model(ids, layers.Dense(6)(layers.GlobalAveragePooling1D()(x)))


def wide_encoder() -> keras.Model:
    """Its kernels have the 1,024 weights from which TensorFlow Lite's converter quantizes them."""
    ids = keras.Input((None,), dtype="int32")
    x = layers.Embedding(WORDS, 32, mask_zero=True)(ids)
    x = layers.LayerNormalization()(x + layers.MultiHeadAttention(2, 16)(x, x))
    x = layers.LayerNormalization()(x + layers.Dense(32)(layers.Dense(48, activation="gelu")(x)))
    return keras.Model(ids, layers.GlobalAveragePooling1D()(x))


def decoder() -> keras.Model:
    """Padding and causal masks, RMS normalization before each layer, and the other GELU."""
    ids = keras.Input((None,), dtype="int32")
    x = layers.Embedding(WORDS, WIDTH)(ids)
    for mask in (None, ops.not_equal(ids, 0)[:, None, :]):
        y = layers.RMSNormalization()(x)
        x = layers.Add()([x, layers.MultiHeadAttention(2, WIDTH // 2)(y, y, attention_mask=mask, use_causal_mask=True)])
        x = layers.Add()([x, feed_forward(layers.RMSNormalization()(x), approximate=True)])
    return keras.Model(ids, layers.EinsumDense("abc,cd->abd", (None, 6), bias_axes="d")(layers.RMSNormalization()(x)))


class PlainAttention(layers.Layer):
    """Attention in matmuls and reshapes, with positions and a mask that is added."""

    def build(self, _: object) -> None:
        self.kernels = [self.add_weight((WIDTH, WIDTH)) for _ in range(4)]
        self.positions = self.add_weight((WORDS, WIDTH))

    def compute_output_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape

    def call(self, x: Tensor, ids: Tensor) -> Tensor:
        batch, length = tf.shape(x)[0], tf.shape(x)[1]
        x += self.positions[:length]
        query, key, value = (
            tf.transpose(tf.reshape(x @ kernel, [batch, length, 2, -1]), [0, 2, 1, 3]) for kernel in self.kernels[:3]
        )
        scores = tf.matmul(query, key, transpose_b=True) / tf.sqrt(tf.cast(tf.shape(key)[-1], tf.float32))
        scores += -1e9 * tf.cast(tf.equal(ids, 0), tf.float32)[:, None, None, :]
        joined = tf.reshape(tf.transpose(tf.nn.softmax(scores) @ value, [0, 2, 1, 3]), [batch, length, WIDTH])
        x += joined @ self.kernels[3]
        # As Keras 2 spells layer normalization.
        rows = batch * length
        image = tf.reshape(x, [1, rows, WIDTH, 1])
        normalized, _, _ = tf.compat.v1.nn.fused_batch_norm(
            image, tf.ones([rows]), tf.zeros([rows]), data_format="NCHW"
        )
        return tf.reshape(normalized, tf.shape(x))


def plain_attention() -> keras.Model:
    ids = keras.Input((None,), dtype="int32")
    return keras.Model(ids, layers.Dense(6)(PlainAttention()(layers.Embedding(WORDS, WIDTH)(ids), ids)[:, 0]))


class ClassToken(layers.Layer):
    def build(self, shape: tuple[int, ...]) -> None:
        self.token = self.add_weight((1, 1, WIDTH))
        self.positions = self.add_weight((shape[1] + 1, WIDTH))

    def call(self, x: Tensor) -> Tensor:
        return ops.concatenate([ops.tile(self.token, [ops.shape(x)[0], 1, 1]), x], axis=1) + self.positions


def vision_transformer() -> keras.Model:
    image = keras.Input((8, 8, 3))
    x = ClassToken()(layers.Reshape((-1, WIDTH))(layers.Conv2D(WIDTH, 2, strides=2)(image)))
    y = layers.LayerNormalization()(x)
    x += layers.MultiHeadAttention(2, WIDTH // 2)(y, y)
    x += feed_forward(layers.LayerNormalization()(x))
    return keras.Model(image, layers.Dense(6, activation="softmax")(layers.LayerNormalization()(x)[:, 0]))


def convnext() -> keras.Model:
    image = keras.Input((8, 8, 3))
    x = layers.LayerNormalization()(layers.Conv2D(WIDTH, 2, strides=2)(image))
    for _ in range(2):
        x += feed_forward(layers.LayerNormalization()(layers.Conv2D(WIDTH, 3, padding="same", groups=WIDTH)(x)))
    return keras.Model(image, layers.Dense(6)(layers.LayerNormalization()(layers.GlobalAveragePooling2D()(x))))


def upsampling() -> keras.Model:
    """It is here for its open sizes."""
    image = keras.Input((None, None, 3))
    return keras.Model(image, layers.UpSampling2D((2, 3))(layers.Conv2D(2, 1)(image)))


def outliers() -> keras.Model:
    """Two channels of each normalization are fifty times the rest, and the next layers weigh them as much less."""
    model = randomized(encoder())
    factors = np.where(np.isin(np.arange(WIDTH), [3, 9]), 50, 1).astype(np.float32)
    last = [layer for layer in model.layers if isinstance(layer, layers.LayerNormalization)][-1]
    for weight in last.weights:
        weight.assign(weight * factors)
    head = model.layers[-1].kernel
    head.assign(head / np.sqrt(factors)[:, None])
    table = model.layers[1].embeddings
    table.assign(table * np.sqrt(factors))
    return model


def keras_int8() -> keras.Model:
    model = randomized(encoder(6))
    model.quantize("int8")
    return model


def stacked(length: int | None = None) -> keras.Model:
    x = keras.Input((length, CHANNELS))
    y = layers.GRU(12, return_sequences=True)(layers.LSTM(32, return_sequences=True)(x))
    return keras.Model(x, layers.Dense(6)(layers.SimpleRNN(7)(y)))


def export_static(path: Path) -> None:
    """With no open size, TensorFlow Lite's converter writes its loops in builtin ops."""
    x = keras.Input((6, CHANNELS), batch_size=3)
    y = layers.Bidirectional(layers.LSTM(32, return_sequences=True))(layers.Masking()(x))
    model = randomized(keras.Model(x, layers.GRU(7)(y)))
    model.export(str(path), input_signature=[tf.TensorSpec(x.shape)], verbose=False)


def bidirectional() -> keras.Model:
    x = keras.Input((None, CHANNELS))
    y = layers.Bidirectional(layers.GRU(6, return_sequences=True, reset_after=False))(layers.Masking()(x))
    y = layers.LSTM(9, return_sequences=True, go_backwards=True, use_bias=False)(y)
    both = layers.Bidirectional(layers.LSTM(8, recurrent_activation="hard_sigmoid", dropout=0.2), merge_mode="sum")
    return keras.Model(x, {"each": y, "last": both(y)})


def given_states() -> keras.Model:
    inputs = [keras.Input((None, CHANNELS), name="a"), keras.Input((8,), name="b"), keras.Input((8,), name="c")]
    masked = layers.Masking()(inputs[0])
    results = layers.LSTM(8, return_sequences=True, return_state=True)(masked, initial_state=inputs[1:])
    return keras.Model(inputs, dict(zip(["each", "output", "memory"], results, strict=True)))


def text_lstm() -> keras.Model:
    ids = keras.Input((None,), dtype="int32")
    x = layers.Embedding(WORDS, WIDTH, mask_zero=True)(ids)
    return keras.Model(ids, layers.Dense(6)(layers.RNN([layers.LSTMCell(8), layers.GRUCell(8)])(x)))


class Flow(tf.Module):
    """Control flow that is no scan."""

    def __init__(self) -> None:
        self.kernel = tf.Variable(floats(CHANNELS, CHANNELS))

    def until_small(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        turns = tf.constant(0)
        while tf.reduce_max(tf.abs(x)) > 0.05:
            x = tf.tanh(x @ self.kernel) * 0.3
            turns += 1
        return {"x": x, "turns": turns}

    def nested(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        rows = tf.TensorArray(tf.float32, size=tf.shape(x)[1])
        total = tf.zeros_like(x[:, 0])
        for turn in tf.range(tf.shape(x)[1]):
            if tf.reduce_sum(x[:, turn]) > 0:
                for _ in tf.range(turn):
                    total += tf.sin(x[:, turn] @ self.kernel)
            else:
                total -= x[:, turn]
            rows = rows.write(turn, total)
        return {"rows": rows.stack(), "total": total}

    def growing(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        """Its state grows, and its map has an op with no step."""
        joined = x[:, 0]
        for turn in tf.range(tf.shape(x)[1]):
            tf.autograph.experimental.set_loop_options(shape_invariants=[(joined, tf.TensorShape([None, CHANNELS]))])
            joined = tf.concat([joined, x[:, turn] @ self.kernel], 0)
        return {"joined": joined, "mapped": tf.map_fn(lambda row: tf.cumsum(row) * tf.cos(row), x)}


def export_flow(name: str) -> Callable[[Path], None]:
    def export(path: Path) -> None:
        module = Flow()
        spec = tf.TensorSpec([None, None, CHANNELS], name="x")
        tf.saved_model.save(module, str(path), tf.function(getattr(module, name), input_signature=[spec]))

    return export


def export_keras(make: Callable[[], keras.Model]) -> Callable[[Path], None]:
    def export(path: Path) -> None:
        model = make()
        (model if make in (outliers, keras_int8) else randomized(model)).export(str(path), verbose=False)

    return export


def with_states(batch: int, length: int) -> Inputs:
    return [*signals(batch, length), floats(batch, 8), floats(batch, 8)]


OPEN = [(3, 7), (1, 1), (2, 19)]
FIXED = [(3, 6), (1, 6)]

MODELS = {
    "encoder": (export_keras(encoder), tokens, OPEN),
    "decoder": (export_keras(decoder), tokens, OPEN),
    "plain_attention": (export_keras(plain_attention), tokens, OPEN),
    "vision_transformer": (export_keras(vision_transformer), pictures, FIXED),
    "convnext": (export_keras(convnext), pictures, FIXED),
    "outliers": (export_keras(outliers), tokens, OPEN),
    "keras_int8": (export_keras(keras_int8), tokens, FIXED),
    "stacked": (export_keras(stacked), signals, OPEN),
    "stacked_fixed": (export_keras(lambda: stacked(6)), signals, FIXED),
    "bidirectional": (export_keras(bidirectional), signals, OPEN),
    "given_states": (export_keras(given_states), with_states, OPEN),
    "text_lstm": (export_keras(text_lstm), tokens, OPEN),
    **{name: (export_flow(name), signals, OPEN) for name in ("until_small", "nested", "growing")},
    "wide_encoder": (export_keras(wide_encoder), tokens, OPEN),
    "static": (export_static, signals, [(3, 6)]),
    "upsampling": (export_keras(upsampling), lambda batch, size: [floats(batch, size, 2, 3)], OPEN),
}


def stored(tensors: dict[str, np.ndarray]) -> dict[str, object]:
    return {
        key: {"dtype": value.dtype.name, "shape": value.shape, "values": [float(f"{v:.8g}") for v in value.flat]}
        for key, value in sorted(tensors.items())
    }


def write(name: str, export: Callable[[Path], None], draw: Callable[[int, int], Inputs], sizes: list[tuple]) -> None:
    path = FOLDER / name
    shutil.rmtree(path, ignore_errors=True)
    export(path)
    shutil.rmtree(path / "assets")
    (path / "fingerprint.pb").unlink()
    loaded = tf.saved_model.load(str(path))
    signature = loaded.signatures["serving_default"]
    runs = []
    for size in sizes:
        inputs = dict(zip(sorted(signature.structured_input_signature[1]), draw(*size), strict=True))
        outputs = signature(**{key: tf.constant(value) for key, value in inputs.items()})
        runs.append({"inputs": stored(inputs), "outputs": stored({key: y.numpy() for key, y in outputs.items()})})
    (path / "expected.json").write_text(json.dumps(runs))


def main() -> None:
    keras.utils.set_random_seed(1)
    for name, recipe in MODELS.items():
        write(name, *recipe)


if __name__ == "__main__":
    main()
