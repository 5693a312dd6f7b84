"""Trains a vision transformer and an LSTM on Fashion-MNIST, and exports each to a folder of its name.

python bench/accuracy/sequences.py <folder>
"""

import gzip
import sys
from pathlib import Path

import keras
import numpy as np
from keras import layers

DATA = Path("/usr/share/datasets/fashion-mnist")
EPOCHS = 4


def read(name: str, header: int) -> np.ndarray:
    return np.frombuffer(gzip.decompress((DATA / name).read_bytes()), np.uint8, offset=header)


class Positions(layers.Layer):
    def build(self, shape: tuple[int, ...]) -> None:
        self.table = self.add_weight(shape[1:], "random_normal")

    def call(self, x: keras.KerasTensor) -> keras.KerasTensor:
        return x + self.table


def vision_transformer(image: keras.KerasTensor) -> keras.KerasTensor:
    patches = layers.Conv2D(64, 7, strides=7)(layers.Reshape((28, 28, 1))(image))
    x = Positions()(layers.Reshape((16, 64))(patches))
    for _ in range(3):
        y = layers.LayerNormalization()(x)
        x += layers.MultiHeadAttention(4, 16)(y, y)
        x += layers.Dense(64)(layers.Dense(128, "gelu")(layers.LayerNormalization()(x)))
    return layers.GlobalAveragePooling1D()(layers.LayerNormalization()(x))


def lstm(rows: keras.KerasTensor) -> keras.KerasTensor:
    return layers.LSTM(128)(rows)


if __name__ == "__main__":
    images = read("train-images-idx3-ubyte.gz", 16).reshape(-1, 28, 28).astype(np.float32) / 255
    labels = read("train-labels-idx1-ubyte.gz", 8)
    for body in (vision_transformer, lstm):
        keras.utils.set_random_seed(1)
        given = keras.Input((28, 28))
        model = keras.Model(given, layers.Dense(10, "softmax")(body(given)))
        model.compile(keras.optimizers.Adam(0.002), "sparse_categorical_crossentropy")
        model.fit(images, labels, batch_size=128, epochs=EPOCHS, verbose=0)
        model.export(str(Path(sys.argv[1]) / body.__name__), verbose=False)
