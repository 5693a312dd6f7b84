"""The ends of detectors, and MediaPipe's ops."""

import base64
import struct
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import tensorflow as tf
from flatbuffers import flexbuffers

from hand_built import Tensor, case, given, ints, random, serialize
from tflite_recorder import Json, encode

ANCHORS, CLASSES = 40, 4
SAME, VALID = 1, 2


def post_processes() -> Iterator[Json | None]:
    """The fast form leaves the rows past its count unset, so each of its cases fills them all."""
    variants = {
        "fast": {},
        "fast, two classes each": {"max_classes_per_detection": 2},
        "fast, with key points and no background": {"num_classes": CLASSES + 1},
        "regular": {"use_regular_nms": True},
        "regular, few of a class": {"use_regular_nms": True, "detections_per_class": 1},
        "regular, few good scores": {"use_regular_nms": True, "nms_score_threshold": 0.97},
    }
    for kind, (name, fields) in product(("float32", "quint8"), variants.items()):
        scales = {"y_scale": 10.0, "x_scale": 8.0, "h_scale": 5.0, "w_scale": 4.0}
        limits = {"max_detections": 7, "max_classes_per_detection": 1, "num_classes": CLASSES}
        settings = scales | limits | {"nms_score_threshold": 0.1, "nms_iou_threshold": 0.4} | fields
        scores = given(kind, [1, ANCHORS, CLASSES + 1], 0, 1)
        if kind == "quint8":
            # Ties between anchors, and none within one, whose order the interpreter leaves open.
            scores.values[0] = [random.permutation(np.arange(5, 256, 25))[: CLASSES + 1] for _ in range(ANCHORS)]
        encodings = given(kind, [1, ANCHORS, 6 if "key points" in name else 4])
        inputs = [encodings, scores, given(kind, [ANCHORS, 4], 0.3, 0.7, constant=True)]
        outputs = [Tensor("float32") for _ in range(4)]
        yield case(
            "TFLite_Detection_PostProcess", f"{kind}, {name}", inputs, outputs, bytes(flexbuffers.Dumps(settings))
        )


def suppressions() -> Iterator[Json | None]:
    def number(value: float) -> Tensor:
        return Tensor("float32", np.array(value, np.float32), True)

    for most, threshold, sigma in product((3, 30), (0.0, 0.6), (None, 0.0, 0.3)):
        boxes, scores = given("float32", [20, 4], 0, 1), given("float32", [20], 0, 1)
        boxes.values[:, 2:] += 0.5
        inputs = [boxes, scores, ints(most), number(0.35), number(threshold)]
        label = f"{most} above {threshold}"
        if sigma is None:
            yield case("NON_MAX_SUPPRESSION_V4", label, inputs, [Tensor("int32"), Tensor("int32")])
        else:
            outputs = [Tensor("int32"), Tensor("float32"), Tensor("int32")]
            yield case("NON_MAX_SUPPRESSION_V5", f"{label}, sigma {sigma}", [*inputs, number(sigma)], outputs)


def custom(op: str, label: str, inputs: Sequence[Tensor], results: Sequence[np.ndarray], *fields: int) -> Json:
    """The interpreter lacks MediaPipe's ops, so `results` come from the ops of TensorFlow's that they stand for."""
    outputs = [Tensor("float32", shape=each.shape) for each in results]
    content = serialize(op, inputs, outputs, struct.pack(f"<{len(fields)}i", *fields), ())
    plain = {"quantization": (0, 0)}
    return {
        "name": f"{op} {label}",
        "file": base64.b64encode(content).decode(),
        "inputs": {f"t{i}": encode(x.values, plain) for i, x in enumerate(inputs) if not x.is_constant},
        "outputs": {f"t{len(inputs) + i}": encode(np.float32(y), plain) for i, y in enumerate(results)},
    }


def transposed_convolutions() -> Iterator[Json]:
    # The last is padded as the gradient of a convolution that takes 9 rows to 5.
    for padding, taps, strides, size, out in (
        (SAME, (2, 2), (2, 2), (3, 4), (6, 8)),
        (SAME, (4, 3), (2, 1), (4, 3), (8, 3)),
        (VALID, (3, 2), (2, 3), (3, 4), (7, 11)),
        (SAME, (3, 3), (2, 2), (5, 3), (9, 5)),
    ):
        x, kernel = given("float32", [2, *size, 3]), given("float32", [5, *taps, 3], -1, 1, constant=True)
        bias = given("float32", [5], constant=True)
        mode = "SAME" if padding == SAME else "VALID"
        y = tf.nn.conv2d_transpose(x.values, kernel.values.transpose(1, 2, 0, 3), [2, *out, 5], strides, mode)
        label = f"{mode} {taps} by {strides}"
        yield custom("Convolution2DTransposeBias", label, [x, kernel, bias], [y + bias.values], padding, *strides[::-1])


def pools() -> Iterator[Json]:
    for height, width in ((2, 2), (3, 2)):
        x = given("float32", [2, 6, 8, 3])
        x.values = np.maximum(x.values, 1)
        window = [1, height, width, 1]
        highest, flat = tf.nn.max_pool_with_argmax(x.values, window, window, "VALID", include_batch_in_index=True)
        _, rows, columns, _ = np.unravel_index(flat, x.values.shape)
        places = np.float32(rows % height * width + columns % width) + np.float32(0.1)
        fields = (SAME, width, height, width, height, 0, 0, 0, 0, 0)
        yield custom("MaxPoolingWithArgmax2D", f"{height}x{width}", [x], [highest, places], *fields)
        spread = tf.scatter_nd(tf.reshape(flat, [-1, 1]), tf.reshape(highest, [-1]), [x.values.size])
        inputs = [Tensor("float32", highest.numpy()), Tensor("float32", places)]
        yield custom("MaxUnpooling2D", f"{height}x{width}", inputs, [tf.reshape(spread, x.values.shape)], *fields)


def cases() -> Iterator[Json | None]:
    for topic in (post_processes, suppressions, transposed_convolutions, pools):
        yield from topic()
