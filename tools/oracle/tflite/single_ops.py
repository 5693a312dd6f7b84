"""One op, or the few that the converter makes of one call."""

from collections.abc import Callable, Iterator
from typing import Any

import tensorflow as tf

from tflite_recorder import Json, Shape, convert, record, weights

IMAGE = [None, 6, 5, 4]
FIXED = [2, 6, 4, 4]
SEQUENCE = [None, 3, 8]
nn = tf.nn

Case = tuple[Callable[..., Any], list[Shape]]


def of_one(op: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """A function with optional parameters would get no signature."""
    return lambda x: op(x, **options)


def of_two(op: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, y: op(x, y)


def products() -> dict[str, Case]:
    kernel, grouped, bias = weights(3, 2, 4, 6), weights(3, 3, 2, 6), weights(6)
    depthwise, matrix, spread = weights(3, 3, 4, 2), weights(8, 6), weights(3, 3, 6, 4)
    table = weights(7, 5)
    return {
        "conv": (lambda x: nn.relu6(nn.conv2d(x, kernel, [1, 2, 1, 1], "SAME") + bias), [IMAGE]),
        "dilated conv": (lambda x: nn.conv2d(x, kernel, 1, "VALID", dilations=[1, 2, 3, 1]), [IMAGE]),
        "grouped conv": (lambda x: nn.relu(nn.conv2d(x, grouped, 1, "SAME") + bias), [FIXED]),
        "depthwise": (lambda x: nn.depthwise_conv2d(x, depthwise, [1, 2, 2, 1], "SAME"), [IMAGE]),
        "transposed conv": (lambda x: nn.conv2d_transpose(x, spread, [2, 12, 8, 6], 2) + bias, [FIXED]),
        "valid transposed conv": (lambda x: nn.conv2d_transpose(x, spread, [2, 13, 9, 6], 2, "VALID"), [FIXED]),
        "dense": (lambda x: nn.relu(x @ matrix + bias), [[None, 8]]),
        "dense on a sequence": (lambda x: x @ matrix, [SEQUENCE]),
        "batch matmul": (lambda x, y: tf.matmul(x, y, transpose_b=True), [[2, 2, 3, 4], [2, 1, 5, 4]]),
        "lookup": (lambda x: tf.gather(table, tf.argmax(x, 1)), [[None, 7]]),
    }


def elements() -> dict[str, Case]:
    channel, slopes = weights(4), weights(1, 1, 4, spread=0.3)
    unary = [tf.sigmoid, tf.tanh, nn.relu, nn.relu6, nn.elu, nn.gelu, nn.leaky_relu, nn.softmax, nn.log_softmax]
    unary += [tf.abs, tf.negative, tf.exp, tf.sin, tf.cos, tf.square, tf.floor, tf.math.ceil, tf.round, tf.sign]
    binary = [tf.add, tf.subtract, tf.multiply, tf.maximum, tf.minimum, tf.math.squared_difference]
    return {
        **{op.__name__: (of_one(op), [SEQUENCE]) for op in unary},
        **{op.__name__: (of_two(op), [FIXED, [2, 1, 1, 4]]) for op in binary},
        "add a constant": (lambda x: nn.relu(x + channel), [IMAGE]),
        "hard swish": (lambda x: x * nn.relu6(x + 3) * (1 / 6), [IMAGE]),
        "approximate gelu": (lambda x: nn.gelu(x, approximate=True), [SEQUENCE]),
        "prelu": (lambda x: nn.relu(x) + -slopes * nn.relu(-x), [IMAGE]),
        "clip": (lambda x: tf.maximum(tf.minimum(x, 1.0), -1.0), [IMAGE]),
        "normalize": (lambda x: tf.math.l2_normalize(x, -1), [[None, 8]]),
        "select": (lambda x, y: tf.where(tf.logical_or(x > y, tf.logical_not(x >= 0)), x, y), [FIXED, FIXED]),
    }


def windows() -> dict[str, Case]:
    reductions = [tf.reduce_mean, tf.reduce_sum, tf.reduce_max, tf.reduce_min]
    return {
        **{op.__name__: (of_one(op, axis=[1, 2], keepdims=True), [IMAGE]) for op in reductions},
        "mean of channels": (lambda x: tf.reduce_mean(x, -1), [IMAGE]),
        "product": (lambda x: tf.reduce_prod(x, 1), [SEQUENCE]),
        "cumsum": (lambda x: tf.cumsum(x, -1, exclusive=True), [SEQUENCE]),
        "argmin and top": (lambda x: [tf.argmin(x, -1), nn.top_k(x, 2).values], [SEQUENCE]),
        "average pool": (lambda x: nn.avg_pool2d(x, [3, 2], [2, 1], "SAME"), [IMAGE]),
        "max pool": (lambda x: nn.max_pool2d(x, [2, 3], [1, 2], "VALID"), [IMAGE]),
        "bilinear": (lambda x: tf.image.resize(x, [12, 10]), [IMAGE]),
        "bilinear from corners": (lambda x: tf.compat.v1.image.resize_bilinear(x, [9, 7], True), [IMAGE]),
        "nearest": (lambda x: tf.image.resize(x, [9, 10], "nearest"), [IMAGE]),
    }


def moves() -> dict[str, Case]:
    pads = [[0, 0], [1, 2], [2, 0], [0, 0]]
    return {
        "pad": (lambda x: tf.pad(x, pads), [IMAGE]),
        "pad with a value": (lambda x: tf.pad(x, pads, constant_values=1.5), [IMAGE]),
        "mirror pad": (lambda x: tf.pad(x, pads, "SYMMETRIC"), [IMAGE]),
        "concatenate": (lambda x, y: tf.concat([x, y], -1), [IMAGE, IMAGE]),
        "slice": (lambda x: tf.slice(x, [0, 1, 2, 0], [-1, 3, 2, -1]), [IMAGE]),
        "strided slice": (lambda x: x[:, ::-2, 1, 1:3], [IMAGE]),
        "reshape by its shape": (lambda x: tf.reshape(x, [tf.shape(x)[0], -1, 2]), [IMAGE]),
        "expand and squeeze": (lambda x: [tf.expand_dims(x, 1), tf.squeeze(x, 2)], [[None, 3, 1, 2]]),
        "transpose": (lambda x: tf.transpose(x, [0, 3, 1, 2]), [IMAGE]),
        "shuffles": (lambda x: [nn.space_to_depth(x, 2), nn.depth_to_space(x, 2)], [FIXED]),
        "space to batch": (lambda x: tf.space_to_batch(x, [2, 3], [[1, 1], [0, 2]]), [FIXED]),
        "batch to space": (lambda x: tf.batch_to_space(x, [2, 1], [[1, 0], [0, 1]]), [FIXED]),
        "split": (lambda x: [*tf.split(x, 2, 3), *tf.split(x, [1, 5], 1)], [IMAGE]),
        "pack": (lambda x, y: tf.stack([x, y], 2), [SEQUENCE, SEQUENCE]),
        "unpack": (lambda x: tf.unstack(x, axis=1), [SEQUENCE]),
        "gather": (lambda x: [tf.gather(x, [2, 0], axis=1), tf.gather_nd(x, [[1, 2], [0, 0]])], [SEQUENCE]),
        "tile and reverse": (lambda x: [tf.tile(x, [1, 2, 1]), tf.reverse(x, [2])], [SEQUENCE]),
        "fill and range": (
            lambda x: tf.fill(tf.shape(x), 2.0) * tf.cast(tf.range(tf.shape(x)[0]), tf.float32)[:, None],
            [[None, 2]],
        ),
        "one hot": (lambda x: tf.one_hot(tf.argmax(x, -1), 8), [SEQUENCE]),
    }


def cases() -> Iterator[Json]:
    for name, (function, shapes) in (products() | elements() | windows() | moves()).items():
        for form in ("float32", "int8 int8"):
            yield record(f"{name}, {form.split()[0]}", convert(function, shapes, form))
    positive = [tf.sqrt, tf.math.rsqrt, tf.math.log, lambda x: x**1.5, lambda x: 2 / x]
    for name, op in zip(["sqrt", "rsqrt", "log", "pow", "divide"], positive, strict=True):
        for form in ("float32", "int8 int8"):
            yield record(f"{name}, {form.split()[0]}", convert(of_one(op), [SEQUENCE], form, 0.5), 0.5)
