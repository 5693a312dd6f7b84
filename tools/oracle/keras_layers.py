"""Writes test/fixtures/keras_layers.json: what Keras computes where tfjs's layers of the same name differ."""

import json
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

FIXTURE = Path(__file__).resolve().parents[2] / "test/fixtures/keras_layers.json"

# The layer's name in tf.layers, its arguments there, and the Keras layer.
LAYERS: list[tuple[str, dict[str, Any], keras.Layer]] = [
    (
        "depthwiseConv2d",
        {"kernelSize": 3, "dilationRate": 2, "padding": "same"},
        keras.layers.DepthwiseConv2D(3, dilation_rate=2, padding="same"),
    ),
    (
        "depthwiseConv2d",
        {"kernelSize": [2, 3], "dilationRate": [3, 2], "depthMultiplier": 2, "activation": "relu"},
        keras.layers.DepthwiseConv2D((2, 3), dilation_rate=(3, 2), depth_multiplier=2, activation="relu"),
    ),
    (
        "depthwiseConv2d",
        {"kernelSize": 2, "dilationRate": 3, "padding": "same"},
        keras.layers.DepthwiseConv2D(2, dilation_rate=3, padding="same"),
    ),
    (
        "conv2dTranspose",
        {"filters": 3, "kernelSize": [2, 3], "dilationRate": [3, 2], "padding": "same"},
        keras.layers.Conv2DTranspose(3, (2, 3), dilation_rate=(3, 2), padding="same"),
    ),
    (
        "conv2dTranspose",
        {"filters": 3, "kernelSize": 3, "dilationRate": 2},
        keras.layers.Conv2DTranspose(3, 3, dilation_rate=2),
    ),
    (
        "upSampling2d",
        {"size": [2, 3], "interpolation": "bilinear"},
        keras.layers.UpSampling2D((2, 3), interpolation="bilinear"),
    ),
]


def main() -> None:
    rng = np.random.default_rng(0)

    def draw(shape: tuple[int, ...]) -> np.ndarray:
        return (rng.integers(-32, 33, shape) / 16).astype(np.float32)

    cases = []
    for name, args, layer in LAYERS:
        x = tf.constant(draw((1, 5, 7, 2)))
        layer.build(x.shape)
        layer.set_weights([draw(weight.shape) for weight in layer.get_weights()])
        with tf.GradientTape() as tape:
            tape.watch(x)
            y = layer(x)
            loss = tf.reduce_sum(tf.square(y))
        values = {"x": x, "y": y, "dx": tape.gradient(loss, x)}
        weights = [weight.tolist() for weight in layer.get_weights()]
        cases.append(
            {"name": name, "args": args, "weights": weights} | {k: v.numpy().tolist() for k, v in values.items()}
        )
    FIXTURE.write_text("[\n" + ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases) + "\n]\n")


if __name__ == "__main__":
    main()
