"""One tfjs graph model that holds all six core ops, with TensorFlow's output for it."""

import json
from pathlib import Path

import numpy as np
import tensorflow as tf
from google.protobuf.json_format import MessageToDict

from quantization import INT8, draw
from tensors import Json, Rng, encode, f32, integers, normal


def build(rng: Rng, x: tf.Tensor) -> tf.Tensor:
    ops = tf.raw_ops
    x = ops.SpaceToDepth(input=x, block_size=2)
    x = ops.Dilation2D(input=x, filter=normal(rng, (2, 2, 12)), strides=[1] * 4, rates=[1] * 4, padding="SAME")
    x = ops.FakeQuantWithMinMaxVarsPerChannel(inputs=x, min=-f32(rng.random(12)), max=f32(2 + rng.random(12)))
    x = ops.DepthToSpace(input=x, block_size=2)
    q = draw(rng, (48, 10), 1, INT8, 0.002)
    weights = tf.constant(integers(rng, (48, 10)).astype(np.int8), tf.qint8)
    x = ops.UniformQuantizedDotHybrid(lhs=tf.reshape(x, (-1, 48)), rhs=weights, Tout=tf.float32, **q.keywords("rhs_"))
    left, right, out = (draw(rng, scale=0.01) for _ in range(3))
    x = ops.UniformQuantize(input=x, Tout=tf.qint32, **left.keywords(""))
    bias = tf.constant(integers(rng, (10,), -999, 999), tf.qint32)
    x = ops.UniformQuantizedAdd(
        lhs=x, rhs=bias, **left.keywords("lhs_"), **right.keywords("rhs_"), **out.keywords("output_")
    )
    return ops.UniformDequantize(input=x, Tout=tf.float32, name="y", **out.keywords(""))


def take_weight(node: tf.compat.v1.NodeDef) -> tuple[Json, bytes]:
    """Moves a constant's values out of its node. The manifest has no int8, so those are stored as uint8."""
    tensor = node.attr["value"].tensor
    values = tf.make_ndarray(tensor)
    spec = {"name": node.name, "shape": list(values.shape), "dtype": "int32"}
    if tensor.dtype == tf.float32:
        spec["dtype"] = "float32"
    elif tensor.dtype == tf.qint8:
        spec["quantization"] = {"dtype": "uint8", "scale": 1, "min": -128}
        values = (values.view(np.int8).astype(np.int32) + 128).astype(np.uint8)
    del node.attr["value"]
    return spec, values.tobytes()


def write(directory: Path, rng: Rng) -> None:
    values = normal(rng, (3, 4, 4, 3))
    with tf.Graph().as_default() as graph, tf.compat.v1.Session() as session:
        x = tf.compat.v1.placeholder(tf.float32, (None, 4, 4, 3), "x")
        y = session.run(build(rng, x), {x: values})
    topology = graph.as_graph_def()
    specs, data = zip(*(take_weight(node) for node in topology.node if node.op == "Const"), strict=True)
    model = {
        "format": "graph-model",
        "modelTopology": MessageToDict(topology),
        "weightsManifest": [{"paths": ["weights.bin"], "weights": specs}],
    }
    directory.mkdir(exist_ok=True)
    (directory / "model.json").write_text(json.dumps(model, sort_keys=True) + "\n")
    (directory / "weights.bin").write_bytes(b"".join(data))
    (directory / "expected.json").write_text(json.dumps({"x": encode(values), "y": encode(y)}) + "\n")
