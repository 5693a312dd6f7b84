"""Writes test/fixtures/convolution_gradients.json. The values are small integers, so any order of sums is exact."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tensorflow as tf

from tensors import Formula, Json, Rng, encode

FIXTURE = Path(__file__).resolve().parents[2] / "test/fixtures/convolution_gradients.json"
CASES_OF_A_KIND = 16


def convolve(kind: str, x: tf.Tensor, kernel: tf.Tensor, settings: Json) -> tf.Tensor:
    strides, rates, pad = settings["strides"], settings["dilations"], settings["pad"]
    padding = pad.upper() if isinstance(pad, str) else pad
    if kind == "conv2d":
        return tf.nn.convolution(x, kernel, strides, padding, dilations=rates)
    if kind == "depthwiseConv2d":
        return tf.nn.depthwise_conv2d(x, kernel, [1, *strides, 1], padding, dilations=rates)
    return tf.nn.conv2d_transpose(x, kernel, settings["outputShape"], strides, padding)


def draw(kind: str, index: int, rng: Rng) -> Json:
    def pair(low: int, high: int) -> list[int]:
        return [int(each) for each in rng.integers(low, high, 2, endpoint=True)]

    window, (channels, features) = pair(1, 4), pair(1, 3 if kind == "depthwiseConv2d" else 6)
    is_dilated = kind != "conv2dTranspose" and index % 2 == 1
    strides, rates = ([1, 1], pair(1, 3)) if is_dilated else (pair(1, 3), [1, 1])
    if kind == "depthwiseConv2d":
        strides = [strides[0]] * 2
    pad = ["same", "valid"][index // 2 % 2]
    sizes = [(taps - 1) * rate + more for taps, rate, more in zip(window, rates, pair(1, 6), strict=True)]
    settings: Json = {"strides": strides, "dilations": rates, "pad": pad}
    shape = [1 + index % 3, *sizes, channels]
    if kind == "conv2dTranspose":
        settings["outputShape"] = shape
        shape = list(tf.nn.conv2d(tf.zeros(shape), tf.zeros([*window, channels, features]), strides, pad.upper()).shape)

    inputs = [Formula(shape, index, 4, 1), Formula([*window, channels, features], 99 + index, 4, 1)]
    operands = [tf.constant(each.values()) for each in inputs]
    with tf.GradientTape() as tape:
        tape.watch(operands)
        y = convolve(kind, *operands, settings)
    dy = Formula(list(y.shape), 7 + index, 4, 1)
    outputs = [y, *tape.gradient(y, operands, tf.constant(dy.values()))]
    stored = {"inputs": [encode(each) for each in [*inputs, dy]], "outputs": [encode(each.numpy()) for each in outputs]}
    return {"kind": kind, **settings, **stored}


def cases() -> Iterator[Json]:
    rng = np.random.default_rng(0)
    for kind in ("conv2d", "depthwiseConv2d", "conv2dTranspose"):
        for index in range(CASES_OF_A_KIND):
            yield draw(kind, index, rng)


if __name__ == "__main__":
    FIXTURE.write_text("[\n" + ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases()) + "\n]\n")
