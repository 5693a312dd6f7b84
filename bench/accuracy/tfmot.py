"""Trains the convolutional net of nets.ts with tfmot on the same schedule, and scores its int8 .tflite file.

pip install -r tools/oracle/models/requirements.txt && python bench/accuracy/tfmot.py [directory of the data]
"""

import gzip
import os
import sys
from pathlib import Path

os.environ["TF_USE_LEGACY_KERAS"] = "1"

import numpy as np
import tensorflow as tf
import tensorflow_model_optimization as tfmot
import tf_keras as keras

DIRECTORY = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr/share/datasets/fashion-mnist")
SEEDS = [1, 2, 3]
BATCH = 100
FLOAT_RATES = [0.003] * 6
TUNING_RATES = [0.003, 0.002, 0.001, 0.0002]

Data = tuple[np.ndarray, np.ndarray]


def load(part: str) -> Data:
    def read(name: str, header: int) -> np.ndarray:
        packed = (DIRECTORY / f"{part}-{name}-ubyte.gz").read_bytes()
        return np.frombuffer(gzip.decompress(packed), np.uint8, offset=header)

    return read("images-idx3", 16).reshape(-1, 28, 28, 1) / np.float32(255), read("labels-idx1", 8)


def net() -> keras.Model:
    layers = keras.layers
    common = {"padding": "same", "use_bias": False}
    convolutions = [
        layers.Conv2D(16, 3, 2, kernel_initializer="he_normal", **common),
        layers.DepthwiseConv2D(3, 2, depth_multiplier=3, depthwise_initializer="he_normal", **common),
        layers.Conv2D(32, 1, kernel_initializer="he_normal", **common),
    ]
    body = [part for each in convolutions for part in (each, layers.BatchNormalization(momentum=0.9), layers.ReLU())]
    head = [
        layers.Flatten(),
        layers.Dense(64, "relu", kernel_initializer="he_normal"),
        layers.Dense(10, "softmax", kernel_initializer="he_normal"),
    ]
    return keras.Sequential([keras.Input((28, 28, 1)), *body, *head])


def train(model: keras.Model, data: Data, rates: list[float]) -> keras.Model:
    """Each rate has half an epoch, and a new optimizer."""
    for turn, rate in enumerate(rates):
        model.compile(keras.optimizers.Adam(rate), "sparse_categorical_crossentropy")
        images, labels = (np.split(each, 2)[turn % 2] for each in data)
        model.fit(images, labels, BATCH, shuffle=False, verbose=0)
    return model


def score_tflite(model: keras.Model, images: np.ndarray) -> tuple[np.ndarray, int]:
    converter = tf.lite.TFLiteConverter.from_keras_model(model)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    file = converter.convert()
    run = tf.lite.Interpreter(model_content=file).get_signature_runner()
    (name,) = run.get_input_details()
    (scores,) = run(**{name: images}).values()
    return scores, len(file)


def main() -> None:
    training, (images, labels) = load("train"), load("t10k")
    for seed in SEEDS:
        keras.utils.set_random_seed(seed)
        model = train(net(), training, FLOAT_RATES)
        start = net()
        start.set_weights(model.get_weights())
        tuned = train(tfmot.quantization.keras.quantize_model(start), training, TUNING_RATES)
        scores, size = score_tflite(tuned, images)
        plain = train(model, training, TUNING_RATES).predict(images, verbose=0)
        before, after = (100 * np.mean(each.argmax(1) == labels) for each in (plain, scores))
        print(f"seed {seed}: float {before:.2f}, int8 {after:.2f}, {size} bytes")


if __name__ == "__main__":
    main()
