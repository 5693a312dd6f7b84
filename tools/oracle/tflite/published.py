"""What published files have beside their ops: sparse weights, Keras's upsampling, and metadata."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence

import flatbuffers
import keras
import numpy as np
import tensorflow as tf
from tensorflow.lite.python import schema_py_generated as schema

from tflite_recorder import Json, convert, converter_of, record, weights

AXIS_LABELS, NORMALIZATION = 2, 1


def upsampling(size: tuple[int, int]) -> Callable[[tf.Tensor], tf.Tensor]:
    first, last = weights(1, 1, 3, 4, spread=0.4), weights(3, 3, 4, 2, spread=0.2)
    layer = keras.layers.UpSampling2D(size)

    def run(x: tf.Tensor) -> tf.Tensor:
        larger = layer(tf.nn.conv2d(x, first, 1, "SAME"))
        # At an open size the layer loses its count of channels, which the converter needs for a convolution.
        return tf.nn.conv2d(larger, last, 1, "SAME") if x.shape[1] else larger

    return run


def cases() -> Iterator[Json]:
    for form, size, shape in (
        ("float32", (2, 3), [None, 4, 5, 3]),
        ("float32", (7, 1), [1, 4, 5, 3]),
        ("float32", (3, 2), [None, None, None, 3]),
        ("int8 int8", (2, 3), [None, 4, 5, 3]),
    ):
        yield record(f"upsampling by {size}, {form}", convert(upsampling(size), [shape], form))
    kernel = weights(1, 1, 32, 32) * tf.cast(weights(1, 1, 32, 32) > 1, tf.float32)
    converter = converter_of(lambda x: tf.nn.conv2d(x, kernel, 1, "SAME"), [[1, 2, 2, 32]])
    converter.optimizations = [tf.lite.Optimize.DEFAULT, tf.lite.Optimize.EXPERIMENTAL_SPARSITY]
    converter.target_spec.supported_types = [tf.float16]
    yield record("a sparse convolution, float16", converter.convert())


def metadata() -> bytes:
    """One input with a normalization, and two outputs, of which the second has labels."""
    builder = flatbuffers.Builder()

    def table(offsets: dict[int, int], kinds: dict[int, int] | None = None) -> int:
        builder.StartObject(8)
        for field, offset in offsets.items():
            builder.PrependUOffsetTRelativeSlot(field, offset, 0)
        for field, kind in (kinds or {}).items():
            builder.PrependInt8Slot(field, kind, 0)
        return builder.EndObject()

    def tables(offsets: Sequence[int]) -> int:
        builder.StartVector(4, len(offsets), 4)
        for offset in reversed(offsets):
            builder.PrependUOffsetTRelative(offset)
        return builder.EndVector()

    mean, spread = (builder.CreateNumpyVector(np.float32(each)) for each in ([120, 115.5, 100], [64]))
    image = table({4: tables([table({1: table({0: mean, 1: spread})}, {0: NORMALIZATION})])})
    entries = [
        table({0: builder.CreateString(name)}, {2: kind}) for name, kind in (("notes", 1), ("labels", AXIS_LABELS))
    ]
    subgraph = table({2: tables([image]), 3: tables([table({}), table({6: tables(entries)})])})
    builder.Finish(table({3: tables([subgraph])}), b"M001")
    return bytes(builder.Output())


def labelled(compression: int) -> bytes:
    content = convert(lambda x: {"scores": tf.nn.softmax(x), "level": tf.reduce_sum(x, 1)}, [[None, 3]], "float32")
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    graph = model.subgraphs[0]
    # The metadata goes by the subgraph's order, which is not the signature's.
    graph.outputs = sorted(graph.outputs, key=lambda index: len(graph.tensors[index].shape))
    entry, buffer = schema.MetadataT(), schema.BufferT()
    entry.name, entry.buffer, buffer.data = "TFLITE_METADATA", len(model.buffers), list(metadata())
    model.metadata.append(entry)
    model.buffers.append(buffer)
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    file = io.BytesIO(builder.Output())
    with zipfile.ZipFile(file, "a") as archive:
        for name, text in (("notes", "Not labels"), ("labels", "cat\r\nfl\u00e5\r\n<b>dog</b>\r\n")):
            archive.writestr(zipfile.ZipInfo(name), text, compression)
    return file.getvalue()


def files() -> dict[str, bytes]:
    return {"labelled": labelled(zipfile.ZIP_STORED), "labelledAndDeflated": labelled(zipfile.ZIP_DEFLATED)}
