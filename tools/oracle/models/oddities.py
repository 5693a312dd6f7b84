"""Models for the corners of the format: nested calls, each kind of constant, TensorFlow 1, and what cannot convert."""

import os
from collections.abc import Sequence

import keras
import numpy as np
import tensorflow as tf

from fixture import FIXTURES, floats, fresh, record, write_answers

v1 = tf.compat.v1


@tf.function
def halves(x: tf.Tensor) -> tuple[tf.Tensor, ...]:
    left, right = tf.split(x, 2, axis=1)
    values, indices = tf.math.top_k(left + right * tf.fill([1, 2], 3.0))
    return right, values, indices, x


class Mixed(tf.Module):
    def __init__(self) -> None:
        self.table = tf.Variable(floats(9, 4))
        self.unused = tf.Variable(floats(1000))

    @tf.function(input_signature=[tf.TensorSpec([None, 4], name="x"), tf.TensorSpec([None], tf.int32, name="ids")])
    def serve(self, x: tf.Tensor, ids: tf.Tensor) -> dict[str, tf.Tensor]:
        tf.debugging.assert_less(ids, 9)
        right, values, indices, same = halves(x + tf.gather(self.table, ids))
        wide = [tf.constant([1.5, -2.25], dtype) for dtype in (tf.float16, tf.bfloat16, tf.float64)]
        whole = [tf.constant([3, 100], dtype) for dtype in (tf.int64, tf.uint8, tf.int8, tf.int16)]
        constants = [*wide, *whole, tf.constant([True, False]), tf.constant(-7, tf.int64, [2]), tf.zeros(2)]
        return {
            "right": right,
            "again": right,
            "best": values,
            "where": indices,
            "sliced": same[:, 1 : np.iinfo(np.int64).max],
            "constants": tf.stack([tf.cast(each, tf.float32) for each in constants]),
        }

    @tf.function(input_signature=[tf.TensorSpec([2], name="x")])
    def unsupported(self, x: tf.Tensor) -> tf.Tensor:
        [x] = tf.while_loop(lambda y: y[0] < 9, lambda y: [y * 2], [x])
        table = self.lookup.lookup(tf.constant([1], tf.int64))
        return tf.math.digamma(x) + tf.math.lgamma(x) + table


def ordinary_keras() -> None:
    """Common layers whose ops, or whose default attributes, differ between TensorFlow and tfjs."""
    layers = keras.layers
    image = keras.Input((8, 8, 3), name="image")
    x = layers.BatchNormalization()(layers.Conv2D(4, 3, dilation_rate=2, padding="same")(layers.Rescaling(0.5)(image)))
    x = layers.SeparableConv2D(4, 3, padding="same", activation="gelu")(layers.LeakyReLU()(x))
    x = layers.UpSampling2D(interpolation="bilinear")(layers.AveragePooling2D(2)(layers.ZeroPadding2D()(x)))
    x = layers.Conv2DTranspose(2, 2, strides=2, activation="swish")(layers.Cropping2D(3)(x))
    x = layers.Conv1D(4, 3, strides=4, activation="softsign")(layers.Reshape((-1, 2))(layers.Dropout(0.5)(x)))
    x = layers.LayerNormalization()(x + layers.MultiHeadAttention(2, 2)(x, x))
    outputs = layers.Dense(3, activation="softmax")(layers.GlobalAveragePooling1D()(x))
    keras.Model(image, outputs).export(fresh("ordinary_keras"), verbose=False)
    record("ordinary_keras", floats(2, 8, 8, 3))


def rewritten() -> None:
    """Forms of ops that tfjs lacks or computes wrongly, and that the converter spells another way."""
    bound, grouped, depthwise = np.abs(floats(1, 4, 5, 4)), floats(2, 2, 2, 6), floats(2, 2, 1, 8)

    @tf.function(input_signature=[tf.TensorSpec([None, 4, 5, 4], name="x")])
    def serve(x: tf.Tensor) -> dict[str, tf.Tensor]:
        bounds = tf.broadcast_to(bound, tf.shape(x))
        return {
            "causal": tf.linalg.band_part(x, -1, 0),
            "band": tf.linalg.band_part(x, 1, 2),
            "clipped": tf.raw_ops.ClipByValue(t=x, clip_value_min=-bounds, clip_value_max=bounds),
            "grouped": tf.nn.conv2d(x, grouped, 1, "SAME"),
            "depthwise": tf.nn.conv2d(tf.nn.relu(x), depthwise, 2, "VALID"),
            "rint": tf.math.rint(x * 9),
            "stepped": x[..., None, ::-2, -1],
            "picked": x[1:, 2, ::2],
        }

    tf.saved_model.save(tf.Module(), fresh("rewritten"), serve.get_concrete_function())
    record("rewritten", floats(2, 4, 5, 4))


class ShardEach(tf.train.experimental.ShardingCallback):
    description = "A file for each variable."

    def __call__(self, tensors: Sequence[tf.train.experimental.ShardableTensor]) -> list[dict[str, object]]:
        return [{each.checkpoint_key: {each.slice_spec: each.tensor}} for each in tensors]


def sharded() -> None:
    """A checkpoint in several files, as training on several devices leaves."""
    module = tf.Module()
    module.gain, module.offset = tf.Variable(floats(3)), tf.Variable(floats(2, 1))
    serve = tf.function(lambda x: {"y": tf.maximum(x * module.gain, module.offset)}, autograph=False)
    options = tf.saved_model.SaveOptions(experimental_sharding_callback=ShardEach())
    tf.saved_model.save(module, fresh("sharded"), serve.get_concrete_function(tf.TensorSpec([2, 3], name="x")), options)
    record("sharded", floats(2, 3))


def version_one() -> None:
    """The same graph as a SavedModel with reference variables, and frozen."""
    x = floats(2, 3)
    with v1.Session(graph=tf.Graph()) as session:
        given = v1.placeholder(tf.float32, [None, 3], "x")
        scale = v1.placeholder_with_default(2.0, [], "scale")
        weights = v1.Variable(floats(3, 4), name="weights", use_resource=False)
        y = tf.identity(v1.fake_quant_with_min_max_args(given * scale) @ weights, "y")
        session.run(v1.global_variables_initializer())
        v1.saved_model.simple_save(session, fresh("version_one"), {"x": given}, {"y": y})
        os.makedirs(fresh("frozen"))
        frozen = v1.graph_util.convert_variables_to_constants(session, session.graph_def, ["y"])
        (FIXTURES / "frozen/frozen_graph.pb").write_bytes(frozen.SerializeToString())
        for name in ("version_one", "frozen"):
            write_answers(name, {"x": x}, {"y": session.run(y, {given: x})})


def main() -> None:
    keras.utils.set_random_seed(1)
    mixed = Mixed()
    entries = tf.lookup.KeyValueTensorInitializer(tf.constant([1], tf.int64), [2.0])
    mixed.lookup = tf.lookup.StaticHashTable(entries, 0.0)
    tf.saved_model.save(mixed, fresh("mixed"), {"serving_default": mixed.serve, "unsupported": mixed.unsupported})
    record("mixed", np.array([8, 0, 3], np.int32), floats(3, 4))
    ordinary_keras()
    version_one()
    rewritten()
    sharded()


if __name__ == "__main__":
    main()
