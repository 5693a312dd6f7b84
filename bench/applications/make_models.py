"""Writes full-size Keras models with seeded weights, and TensorFlow's answers for them, into a folder.

`make_models.py <folder> tfmot` needs tf-keras and tensorflow-model-optimization, and a process of its own.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

if sys.argv[2] == "tfmot":
    os.environ["TF_USE_LEGACY_KERAS"] = "1"

import numpy as np
import tensorflow as tf

keras = tf.keras
SIZE = 224
SAMPLES = 8


def images(seed: int) -> np.ndarray:
    """Smooth, with detail at two scales."""
    random = np.random.default_rng(seed)
    parts = [tf.image.resize(random.uniform(-0.5, 0.5, (SAMPLES, side, side, 3)), (SIZE, SIZE)) for side in (3, 28)]
    return (parts[0] + parts[1]).numpy()


def settle(model: keras.Model, scale: float) -> None:
    """Gives each batch normalization the statistics of what reaches it."""
    for layer in model.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0
            # An untrained net with gains of 1 is chaotic, and would blow up any rounding.
            layer.beta.assign(tf.fill(layer.beta.shape, 1.0))
            layer.gamma.assign(tf.fill(layer.gamma.shape, 0.6))
    model(scaled(images(1), scale), training=True)


def scaled(x: np.ndarray, scale: float) -> np.ndarray:
    return x if scale == 1 else (x + 1) * scale


def u_net() -> keras.Model:
    layers = keras.layers

    def block(x: tf.Tensor, filters: int) -> tf.Tensor:
        for _ in range(2):
            x = layers.ReLU()(layers.BatchNormalization()(layers.Conv2D(filters, 3, padding="same")(x)))
        return x

    x = image = keras.Input((SIZE, SIZE, 3))
    skips = []
    for filters in (16, 32, 64):
        skips.append(block(x, filters))
        x = layers.MaxPooling2D()(skips[-1])
    x = block(x, 128)
    for filters in (64, 32, 16):
        x = block(layers.Concatenate()([layers.Conv2DTranspose(filters, 2, 2)(x), skips.pop()]), filters)
    return keras.Model(image, layers.Conv2D(2, 1)(x))


def interpret(content: bytes, resolver: tf.lite.experimental.OpResolverType, x: np.ndarray) -> np.ndarray:
    interpreter = tf.lite.Interpreter(model_content=content, experimental_op_resolver_type=resolver)
    interpreter.allocate_tensors()
    results = []
    for sample in x:
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], sample[None])
        interpreter.invoke()
        results.append(interpreter.get_tensor(interpreter.get_output_details()[0]["index"]))
    return np.concatenate(results)


def write(folder: Path, model: keras.Model, scale: float, calibrates: bool) -> None:
    def samples() -> Iterator[list[np.ndarray]]:
        for sample in scaled(images(1), scale):
            yield [sample[None]]

    converter = tf.lite.TFLiteConverter.from_saved_model(str(folder / "saved_model"))
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    if calibrates:
        converter.representative_dataset = samples
    content = converter.convert()
    (folder / "int8.tflite").write_bytes(content)
    x = scaled(images(2), scale)[:4]
    resolvers = tf.lite.experimental.OpResolverType
    arrays = {
        "inputs": x,
        "keras": np.asarray(model(x, training=False)),
        "builtin": interpret(content, resolvers.BUILTIN_WITHOUT_DEFAULT_DELEGATES, x),
        "xnnpack": interpret(content, resolvers.AUTO, x),
    }
    for name, array in arrays.items():
        array.astype(np.float32).tofile(folder / f"{name}.bin")
    (folder / "done.json").write_text(json.dumps({"shape": x.shape}))


def main() -> None:
    name = sys.argv[2]
    folder = Path(sys.argv[1]) / name
    folder.mkdir(parents=True, exist_ok=True)
    keras.utils.set_random_seed(1)
    apps = keras.applications
    options = {"weights": None, "input_shape": (SIZE, SIZE, 3), "classifier_activation": None}
    makers: dict[str, tuple[Callable[[], keras.Model], float]] = {
        "tfmot": (lambda: apps.MobileNetV2(**options), 1),
        "MobileNetV2": (lambda: apps.MobileNetV2(**options), 1),
        "MobileNetV3": (lambda: apps.MobileNetV3Large(**options), 127.5),
        "ResNet50": (lambda: apps.ResNet50(**options), 1),
        "EfficientNet": (lambda: apps.EfficientNetB0(**options), 127.5),
        "U-Net": (u_net, 1),
    }
    make, scale = makers[name]
    model = make()
    settle(model, scale)
    if name == "tfmot":
        import tensorflow_model_optimization as tfmot

        model = tfmot.quantization.keras.quantize_model(model)
        model(images(1), training=True)
        model.save(folder / "saved_model")
    else:
        model.export(folder / "saved_model", verbose=False)
    write(folder, model, scale, calibrates=name != "tfmot")


if __name__ == "__main__":
    main()
