"""Models with loops, branches and lookup tables, as tfjs's own converter writes them, with TensorFlow's answers."""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from typing import Any
from unittest.mock import MagicMock

import numpy as np
import tensorflow as tf
import tf_keras as keras

from fixture import FIXTURES, floats, random

# The converter imports these, and needs none of them for such models.
for unused in ("tensorflow_decision_forests", "tensorflow_hub", "tensorflowjs.converters.jax_conversion"):
    sys.modules[unused] = MagicMock()

SAMPLES = 8
WORDS = [f"word{number}" for number in range(30)]

Run = Callable[[tf.Tensor], tf.Tensor]


def layers_on(module: tf.Module, *layers: keras.layers.Layer) -> Run:
    module.nets = [*getattr(module, "nets", []), keras.Sequential(layers)]
    return module.nets[-1]


def two_convolutions(module: tf.Module) -> Run:
    return layers_on(module, keras.layers.Conv1D(32, 3, activation="relu"), keras.layers.Conv1D(32, 3))


def loop(module: tf.Module) -> Run:
    before, after = two_convolutions(module), two_convolutions(module)
    recurrent = layers_on(module, keras.layers.LSTM(8, return_sequences=True))
    return lambda x: after(recurrent(before(x)))[:, -1]


def branch(module: tf.Module) -> Run:
    before, after = two_convolutions(module), two_convolutions(module)

    def run(x: tf.Tensor) -> tf.Tensor:
        y = before(x)
        return after(tf.cond(x[0, 0, 0] > 0, lambda: tf.tanh(y), lambda: -y))[:, -1]

    return run


def lookup(keys: list[Any]) -> Callable[[tf.Module], Run]:
    def make(module: tf.Module) -> Run:
        places = tf.range(1, len(keys) + 1)
        module.table = tf.lookup.StaticHashTable(tf.lookup.KeyValueTensorInitializer(keys, places), 0)
        embedding = layers_on(module, keras.layers.Embedding(len(keys) + 1, 16, embeddings_initializer="he_normal"))
        after = two_convolutions(module)
        return lambda x: after(embedding(module.table.lookup(x)))[:, -1]

    return make


def write(name: str, make: Callable[[tf.Module], Run], samples: np.ndarray, **options: bool) -> None:
    from tensorflowjs.converters import tf_saved_model_conversion_v2 as conversion

    module = tf.Module()
    run = make(module)
    given = tf.constant(samples)
    answers = np.concatenate([run(given[i : i + 1]) for i in range(SAMPLES)])
    module.run = tf.function(run, input_signature=[tf.TensorSpec([None, *given.shape[1:]], given.dtype, "x")])
    folder = FIXTURES.parent / "stock_converted" / name
    shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory() as saved:
        tf.saved_model.save(module, saved, module.run)
        conversion.convert_tf_saved_model(saved, str(folder), **options)
    expected = {"dtype": given.dtype.name, "x": samples.tolist(), "y": answers.tolist()}
    (folder / "expected.json").write_text(json.dumps(expected))


def main() -> None:
    keras.utils.set_random_seed(1)
    signals = floats(SAMPLES, 64, 4).round(2).astype(np.float32)
    write("loop", loop, signals, control_flow_v2=True)
    write("branch", branch, signals, control_flow_v2=True)
    write("branch_by_switch", branch, signals, control_flow_v2=False)
    write("table_of_integers", lookup([7 * n for n in range(30)]), 7 * random.integers(0, 33, (SAMPLES, 64), np.int32))
    write("table_of_words", lookup(WORDS), random.choice([*WORDS, "other"], (SAMPLES, 64)))


if __name__ == "__main__":
    main()
