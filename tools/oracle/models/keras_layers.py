"""Keras 3 models of ordinary use, whose ops stock tfjs gets wrong or lacks on some backend."""

import keras
import numpy as np

from fixture import floats, fresh, record

layers = keras.layers


def attention() -> None:
    """Padding and causal masks, with the batch and the length open."""
    ids = keras.Input((None,), dtype="int32", name="ids")
    x = layers.Embedding(9, 4, mask_zero=True)(ids)
    outputs = {
        "heads": layers.MultiHeadAttention(2, 3)(x, x, use_causal_mask=True),
        "grouped": layers.GroupQueryAttention(2, 4, 2)(x, x, use_causal_mask=True),
        "shared": layers.GroupQueryAttention(2, 2, 1)(x, x),
        "dot": layers.Attention()([x, x], use_causal_mask=True),
    }
    keras.Model(ids, outputs).export(fresh("attention"), verbose=False)
    record("attention", np.array([[3, 1, 8, 0, 0], [2, 7, 4, 5, 6]], np.int32))


def dilated() -> None:
    """Dilated convolutions, which TensorFlow spells with SpaceToBatchND, and an unrolled LSTM."""
    image = keras.Input((7, 6, 2), name="image")
    x = layers.DepthwiseConv2D(3, dilation_rate=2, padding="same", depth_multiplier=2)(image)
    x = layers.SeparableConv2D(3, 2, dilation_rate=(2, 3))(x)
    x = layers.Conv2DTranspose(2, 2, dilation_rate=2)(x)
    x = layers.Conv1D(2, 2, dilation_rate=3, padding="causal")(layers.Reshape((5, -1))(x))
    keras.Model(image, layers.LSTM(2, unroll=True)(x)).export(fresh("dilated"), verbose=False)
    record("dilated", floats(2, 7, 6, 2))


def main() -> None:
    keras.utils.set_random_seed(1)
    attention()
    dilated()


if __name__ == "__main__":
    main()
