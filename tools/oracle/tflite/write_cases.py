"""Regenerates test/fixtures/tflite.json.

python tools/oracle/tflite/write_cases.py
"""

import base64
import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import tensorflow as tf

import idioms
import published
import single_ops
import sound
from tflite_recorder import Json, convert, converter_of, record, weights

FIXTURE = Path(__file__).parents[3] / "test/fixtures/tflite.json"
IMAGE = [None, 12, 12, 3]
FORMS = ["float32", "float16", "dynamic", "int8 float32", "int8 int8", "int8 uint8", "per-tensor int8", "int16 int16"]
nn = tf.nn


def small_net() -> Callable[[tf.Tensor], tf.Tensor]:
    """Its larger kernels have the 1,024 weights from which the converter quantizes them without samples."""
    stem, depthwise, pointwise = (
        weights(3, 3, 3, 40, spread=0.2),
        weights(5, 5, 40, 1, spread=0.2),
        weights(1, 1, 40, 40, spread=0.2),
    )
    dense, biases = weights(40, 30, spread=0.3), [weights(size, spread=0.2) for size in (40, 40, 30)]

    def run(x: tf.Tensor) -> tf.Tensor:
        first = nn.relu6(nn.conv2d(x, stem, 2, "SAME") + biases[0])
        inner = nn.relu(nn.depthwise_conv2d(first, depthwise, [1, 1, 1, 1], "SAME") + biases[1])
        pooled = nn.max_pool2d(first + nn.conv2d(inner, pointwise, 1, "SAME"), 2, 2, "VALID")
        return tf.reduce_mean(pooled, [1, 2]) @ dense + biases[2]

    return run


def older_form() -> bytes:
    """uint8 throughout, from TensorFlow 1's fake quantization, and with no signature."""
    v1 = tf.compat.v1
    fake = tf.quantization.fake_quant_with_min_max_args
    with tf.Graph().as_default(), v1.Session() as session:
        x = v1.placeholder(tf.float32, [1, *IMAGE[1:]], "image")
        y = nn.conv2d(x, fake(weights(3, 3, 3, 8, spread=0.3), -0.7, 0.9), 1, "SAME") + weights(8)
        y = nn.depthwise_conv2d(
            fake(nn.relu6(y), 0, 6), fake(weights(3, 3, 8, 1, spread=0.3), -0.9, 0.7), [1, 2, 2, 1], "SAME"
        )
        y = nn.avg_pool2d(fake(y, -9, 8), 2, 2, "VALID")
        y = fake(tf.reshape(y, [1, 72]) @ fake(weights(72, 30, spread=0.1), -0.3, 0.4), -7, 7, name="scores")
        converter = v1.lite.TFLiteConverter.from_session(session, [x], [y])
        converter.inference_type = tf.uint8
        converter.quantized_input_stats = {"image": (102, 51)}
        return converter.convert()


def whole_models() -> Iterator[Json]:
    net = small_net()
    for form in FORMS:
        yield record(f"a small net, {form}", convert(net, [IMAGE], form), with_xnnpack=True)
    yield record("a small net, the older uint8 form", older_form(), with_xnnpack=True)
    table = weights(300, 8)
    lookup = convert(lambda x: tf.gather(table, tf.argmax(x, 1) * 20), [[None, 14]], "dynamic")
    yield record("an embedding, dynamic", lookup, with_xnnpack=True)


def refused() -> dict[str, bytes]:
    def mixed(x: tf.Tensor) -> list[tf.Tensor]:
        looped = tf.while_loop(lambda y: tf.reduce_sum(y) < 9, lambda y: [y * 2], [x])[0]
        return [tf.math.erfinv(looped), tf.linalg.cholesky(x), tf.unique(x[0]).y, tf.cast(x, tf.float64)]

    converter = converter_of(mixed, [[2, 2]])
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS, tf.lite.OpsSet.SELECT_TF_OPS]
    converter.allow_custom_ops = True
    return {"mixed": converter.convert()}


def sparse_matrix() -> bytes:
    matrix = weights(32, 32) * tf.cast(weights(32, 32) > 1.5, tf.float32)
    converter = converter_of(lambda x: x @ matrix, [[1, 32]])
    converter.optimizations = [tf.lite.Optimize.EXPERIMENTAL_SPARSITY]
    return converter.convert()


def two_signatures() -> bytes:
    module = tf.Module()
    spec = [tf.TensorSpec([None], name="x")]
    module.double = tf.function(lambda x: {"twice": x * 2}, input_signature=spec)
    module.negate = tf.function(lambda x: {"opposite": -x}, input_signature=spec)
    with tempfile.TemporaryDirectory() as folder:
        tf.saved_model.save(module, folder, {"double": module.double, "negate": module.negate})
        return tf.lite.TFLiteConverter.from_saved_model(folder).convert()


def main() -> None:
    files = refused()
    sparse = sparse_matrix()
    files["twoSignatures"] = two_signatures()
    ops, models = list(single_ops.cases()), list(whole_models())
    ops += idioms.cases()
    files |= idioms.files()
    ops += sound.cases()
    files |= sound.files()
    ops += idioms.open_einsums()
    ops += [*published.cases(), record("a sparse matrix, float32", sparse)]
    files |= published.files()
    parts = {
        "ops": ops,
        "models": models,
        "files": {name: base64.b64encode(content).decode() for name, content in files.items()},
    }
    FIXTURE.write_text(json.dumps(parts, separators=(",", ":")).replace('{"name"', '\n{"name"') + "\n")


if __name__ == "__main__":
    main()
