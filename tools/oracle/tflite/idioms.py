"""What the converter makes of some common idioms, in forms that no single call gives."""

from collections.abc import Callable, Iterator

import tensorflow as tf

from tflite_recorder import Json, convert, record, weights

FIXED, SEQUENCE = [1, 4, 4, 4], [None, 3, 8]
nn = tf.nn


def of_any_rank(x: tf.Tensor) -> tf.Tensor:
    """The same tensor, in a way that hides its rank from the converter."""
    return tf.reshape(x, tf.shape(x)[: tf.cast(tf.reduce_sum(x * x) * 0, tf.int32) + 9])


def unrolled(width: int, steps: int) -> Callable[[tf.Tensor], tf.Tensor]:
    kernel = weights(width, width, spread=width**-0.5)

    def run(x: tf.Tensor) -> tf.Tensor:
        state = x
        for _ in range(steps):
            state = tf.sin(state @ kernel) + x
        return state

    return run


def cases() -> Iterator[Json]:
    spread, bias, depthwise, slopes = weights(3, 3, 6, 4), weights(6), weights(3, 3, 4, 1), weights(5, spread=0.3)
    shift, matrix = weights(4), weights(8, 6)
    in_both_forms = {
        "a decoder's layer": (lambda x: nn.relu(nn.conv2d_transpose(x, spread, [1, 8, 8, 6], 2) + bias), [FIXED]),
        "a leaky depthwise layer": (
            lambda x: nn.leaky_relu(nn.depthwise_conv2d(x, depthwise, [1, 1, 1, 1], "SAME") + shift, 0.3),
            [FIXED],
        ),
        "slopes that widen": (lambda x: nn.relu(x) + -slopes * nn.relu(-x), [[None, 3, 1]]),
        "a split with the rest first": (lambda x: tf.split(x, [-1, 2], 0), [[None, 2]]),
        "floors": (lambda x, y: [x // (y * y + 1), x % (y * y + 1)], [SEQUENCE, SEQUENCE]),
    }
    for name, (function, shapes) in in_both_forms.items():
        for form in ("float32", "int8 int8"):
            yield record(f"{name}, {form.split()[0]}", convert(function, shapes, form))
    in_float = {
        "frames": (lambda x: tf.signal.frame(tf.tile(x, [7]), 8, 4), [[None]]),
        "pixels as bytes": (lambda x: tf.cast(tf.abs(x) * 80, tf.uint8), [FIXED]),
        "a pool of an unknown rank": (lambda x: nn.max_pool2d(tf.tanh(of_any_rank(x)), 2, 2, "SAME"), [FIXED]),
        "a dense layer of an unknown rank": (lambda x: tf.reduce_mean(of_any_rank(x) @ matrix, -2), [SEQUENCE]),
        "a product of two inputs": (lambda x, y: tf.matmul(x, y, transpose_b=True), [[None, None], [None, None]]),
    }
    for name, (function, shapes) in in_float.items():
        yield record(f"{name}, float32", convert(function, shapes, "float32"))


def open_einsums() -> Iterator[Json]:
    """Their open sizes are multiplied with UNSORTED_SEGMENT_PROD."""
    heads, joining = weights(8, 2, 4), weights(2, 4, 8)

    def attend(x: tf.Tensor) -> tf.Tensor:
        keys = tf.einsum("abc,cde->abde", x, heads)
        return tf.einsum("abcd,cde->abe", keys, joining)

    def segments(x: tf.Tensor) -> tf.Tensor:
        return tf.math.unsorted_segment_prod(x, [2, 0, -1, 2, 2], 4)

    yield record("open sizes in an einsum, float32", convert(attend, [[None, None, 8]], "float32"))
    yield record("products of segments, float32", convert(segments, [[5]], "float32"))


def files() -> dict[str, bytes]:
    return {
        "elevenOutputs": convert(lambda x: [x + number for number in range(1, 12)], [[1]], "float32"),
        "anyRank": convert(lambda x: x * 2, [None], "float32"),
        **{f"unrolled {form}": convert(unrolled(128, 24), [[1, 128]], form) for form in ("dynamic", "int8 float32")},
    }
