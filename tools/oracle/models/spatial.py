"""Keras 3 exports with an open batch size: a super-resolution net, and one with dilation and erosion."""

import keras
import tensorflow as tf

from fixture import floats, fresh, record


class Morphology(keras.layers.Layer):
    def build(self, shape: tuple[int, ...]) -> None:
        self.kernel = self.add_weight(shape=(2, 3, shape[-1]), initializer="random_normal")

    def call(self, x: tf.Tensor) -> tf.Tensor:
        kernel = tf.convert_to_tensor(self.kernel)
        dilated = tf.nn.dilation2d(x, kernel, [1, 1, 1, 1], "SAME", "NHWC", [1, 2, 1, 1])
        return tf.nn.erosion2d(dilated, kernel, [1, 1, 2, 1], "VALID", "NHWC", [1, 1, 1, 1])


def main() -> None:
    keras.utils.set_random_seed(1)
    layers = keras.layers
    super_resolution = [
        layers.Lambda(lambda x: tf.nn.space_to_depth(x, 2)),
        layers.Conv2D(8, 3, padding="same", activation="relu", bias_initializer="random_normal"),
        layers.Conv2D(16, 3, padding="same"),
        layers.Lambda(lambda x: tf.nn.depth_to_space(x, 4)),
    ]
    for name, steps in (("super_resolution", super_resolution), ("morphology", [Morphology()])):
        keras.Sequential([keras.Input((6, 8, 2), name="image"), *steps]).export(fresh(name), verbose=False)
        record(name, floats(3, 6, 8, 2))


if __name__ == "__main__":
    main()
