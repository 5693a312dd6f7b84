"""Times native TensorFlow on one thread, on the main rows of the benchmark, for scale."""

import statistics
import time
from collections.abc import Callable

import numpy as np
import tensorflow as tf

tf.config.threading.set_intra_op_parallelism_threads(1)
tf.config.threading.set_inter_op_parallelism_threads(1)

ops = tf.raw_ops
random = np.random.default_rng(1)
IMAGE = (1, 256, 256, 16)


def floats(*shape: int) -> tf.Tensor:
    return tf.constant(random.uniform(-1, 1, shape), tf.float32)


def levels(dtype: tf.DType, *shape: int) -> tf.Tensor:
    return tf.bitcast(tf.constant(random.integers(-127, 128, shape), tf.int8 if dtype == tf.qint8 else tf.int32), dtype)


def quantization(role: str, scale: float) -> dict[str, float]:
    names = ("scales", "zero_points", "quantization_min_val", "quantization_max_val")
    return {f"{role}_{name}": value for name, value in zip(names, (scale, 0, -128, 127), strict=True)}


def report(work: str, op: Callable[..., object], **arguments: object) -> None:
    times: list[float] = []
    while len(times) < 5 or sum(times) < 1:
        start = time.perf_counter()
        op(**arguments)
        times.append(time.perf_counter() - start)
    print(f"{work}: {statistics.median(times) * 1000:.3g} ms")


def main() -> None:
    x, dy, ends = floats(*IMAGE), floats(*IMAGE), tf.ones(16)
    rhs = quantization("rhs", 0.0371)
    static = quantization("lhs", 0.0213) | rhs | quantization("output", 0.0529)
    for rows in (64, 1):
        operands = {"lhs": floats(rows, 1024), "rhs": levels(tf.qint8, 1024, 1024)}
        report(f"DotHybrid [{rows},1024]", ops.UniformQuantizedDotHybrid, Tout=tf.float32, **operands, **rhs)
    operands = {"lhs": levels(tf.qint8, 1, 64, 56, 56), "rhs": levels(tf.qint8, 64, 64, 3, 3)}
    report("convolution", ops.UniformQuantizedConvolution, Tout=tf.qint32, padding="SAME", **operands, **static)
    window = {"input": x, "filter": floats(5, 5, 16), "strides": [1] * 4, "rates": [1] * 4, "padding": "SAME"}
    report("Dilation2D", ops.Dilation2D, **window)
    report("Dilation2DBackpropInput", ops.Dilation2DBackpropInput, out_backprop=dy, **window)
    report("Dilation2DBackpropFilter", ops.Dilation2DBackpropFilter, out_backprop=dy, **window)
    ranges = {"inputs": x, "min": -ends, "max": ends}
    report("fake quantization", ops.FakeQuantWithMinMaxVarsPerChannel, **ranges)
    report("its gradient", ops.FakeQuantWithMinMaxVarsPerChannelGradient, gradients=dy, **ranges)
    report("Add", ops.UniformQuantizedAdd, lhs=levels(tf.qint32, *IMAGE), rhs=levels(tf.qint32, *IMAGE), **static)
    report("SpaceToDepth", ops.SpaceToDepth, input=x, block_size=2)
    report("DepthToSpace", ops.DepthToSpace, input=x, block_size=2)


if __name__ == "__main__":
    main()
