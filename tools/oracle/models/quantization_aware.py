"""A Keras model with batch normalization, trained through tensorflow-model-optimization."""

import os

os.environ["TF_USE_LEGACY_KERAS"] = "1"

import tensorflow_model_optimization as tfmot
import tf_keras as keras

from fixture import floats, fresh, random, record


def main() -> None:
    keras.utils.set_random_seed(1)
    layers = keras.layers
    model = keras.Sequential(
        [
            keras.Input((8, 8, 3), name="image"),
            layers.Conv2D(6, 3, use_bias=False),
            layers.BatchNormalization(momentum=0.5),
            layers.ReLU(),
            layers.DepthwiseConv2D(3, padding="same"),
            layers.BatchNormalization(momentum=0.5),
            layers.ReLU(),
            layers.MaxPooling2D(),
            layers.Flatten(),
            layers.Dense(5, name="logits"),
        ]
    )
    trained = tfmot.quantization.keras.quantize_model(model)
    trained.compile("adam", keras.losses.SparseCategoricalCrossentropy(from_logits=True))
    trained.fit(floats(256, 8, 8, 3), random.integers(0, 5, 256), epochs=3, verbose=0)
    trained.save(fresh("quantization_aware"))
    record("quantization_aware", floats(3, 8, 8, 3))


if __name__ == "__main__":
    main()
