"""Constants that are stored sparsely, or in fewer than 8 bits."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from tensorflow.lite.python import schema_py_generated as schema

from hand_built import Tensor, add_tensor, case, given, ints, options, random, result
from product_options import bias, kernel
from tflite_recorder import Json

INDEX_VECTORS = {"Int32": np.int32, "Uint16": np.uint16, "Uint8": np.uint8}


def narrow(tensor: Tensor, bits: int) -> Tensor:
    tensor.values = random.integers(1 - 2 ** (bits - 1), 2 ** (bits - 1), tensor.values.shape).astype(np.int8)
    tensor.scales = np.asarray(tensor.scales) * 2 ** (8 - bits)

    def pack(made: schema.TensorT, buffer: schema.BufferT, _: schema.ModelT) -> None:
        made.type = getattr(schema.TensorType, f"INT{bits}")
        low_bits = np.unpackbits(tensor.values.view(np.uint8).reshape(-1, 1), 1, bits, "little")
        buffer.data = np.packbits(low_bits, bitorder="little")

    tensor.respell = pack
    return tensor


def narrow_products() -> Iterator[Json | None]:
    for form, bits in product(("int8", "int8 per tensor", "int16", "hybrid", "hybrid per tensor"), (4, 2)):
        kind = {"int8": "qint8", "int16": "qint16", "hybrid": "float32"}[form.split(" ")[0]]
        window = {"strideW": 1, "strideH": 1}
        for op, shape, weight_shape, axis, settings in (
            ("FULLY_CONNECTED", [3, 32], [8, 32], 0, options("FullyConnected")),
            ("CONV_2D", [1, 4, 4, 3], [5, 3, 3, 3], 0, options("Conv2D", **window)),
            (
                "DEPTHWISE_CONV_2D",
                [1, 4, 4, 3],
                [1, 3, 3, 3],
                3,
                options("DepthwiseConv2D", **window, depthMultiplier=1),
            ),
        ):
            # The interpreter runs these, and misreads their weights.
            if (bits == 2 and op != "FULLY_CONNECTED") or (form, op) == ("int16", "DEPTHWISE_CONV_2D"):
                continue
            x, weights = given(kind, shape), narrow(kernel(form, weight_shape, axis), bits)
            inputs = [x, weights, bias(x, weights, weight_shape[axis])]
            yield case(op, f"{form}, of {bits} bits", inputs, result(kind), settings)
    inputs = [ints([3, 0, 6], constant=False), narrow(kernel("hybrid", [7, 6], 0), 4)]
    yield case("EMBEDDING_LOOKUP", "hybrid, of 4 bits", inputs, result("float32"))


def blockwise() -> Json | None:
    weights = narrow(kernel("hybrid", [8, 64], 0), 4)
    pack = weights.respell
    scales = Tensor("float16", random.uniform(0.02, 0.05, (8, 2)).astype(np.float16), True)

    def in_blocks(made: schema.TensorT, buffer: schema.BufferT, model: schema.ModelT) -> None:
        pack(made, buffer, model)
        made.quantization, blocks = schema.QuantizationParametersT(), schema.BlockwiseQuantizationT()
        blocks.scales, blocks.zeroPoints, blocks.blockSize = add_tensor(model, scales), -1, 32
        made.quantization.details = blocks
        made.quantization.detailsType = schema.QuantizationDetails.BlockwiseQuantization

    weights.respell = in_blocks
    inputs = [given("float32", [3, 64]), weights, given("float32", [8], constant=True)]
    return case("FULLY_CONNECTED", "hybrid, in blocks", inputs, result("float32"), options("FullyConnected"))


def sparse(dtype: str, order: Sequence[int], block: Sequence[int], vector: str) -> Tensor:
    """A matrix whose second level is sparse. With a `block`, two dense levels follow."""
    rows, columns = block or (1, 1)
    blocks = given(dtype, [6 // rows, 8 // columns, rows, columns]).values.transpose(*order, 2, 3)
    is_kept = random.random(blocks.shape[:2]) < 0.4

    def level(size: int) -> schema.DimensionMetadataT:
        made = schema.DimensionMetadataT()
        made.denseSize = size
        return made

    def respell(made: schema.TensorT, buffer: schema.BufferT, _: schema.ModelT) -> None:
        second = level(0)
        second.format = schema.DimensionType.SPARSE_CSR
        second.arraySegmentsType = second.arrayIndicesType = getattr(schema.SparseIndexVector, f"{vector}Vector")
        second.arraySegments, second.arrayIndices = (getattr(schema, f"{vector}VectorT")() for _ in range(2))
        second.arraySegments.values = np.cumsum([0, *is_kept.sum(1)]).astype(INDEX_VECTORS[vector])
        second.arrayIndices.values = is_kept.nonzero()[1].astype(INDEX_VECTORS[vector])
        made.sparsity = schema.SparsityParametersT()
        made.sparsity.traversalOrder = [*order, 2, 3] if block else order
        made.sparsity.blockMap = [0, 1] if block else None
        made.sparsity.dimMetadata = [level(len(blocks)), second, *map(level, block)]
        buffer.data = np.frombuffer(blocks[is_kept].tobytes(), np.uint8)

    return Tensor(dtype, np.zeros([6, 8], dtype), True, respell=respell)


def cases() -> Iterator[Json | None]:
    yield from narrow_products()
    yield blockwise()
    for i, (dtype, order, block) in enumerate(product(("float32", "int8"), ([0, 1], [1, 0]), ((), (1, 4), (3, 2)))):
        matrix = sparse(dtype, order, block, list(INDEX_VECTORS)[(i + i // 3) % 3])
        made = case("DENSIFY", f"{dtype}, in the order {order}, in blocks of {block}", [matrix], result(dtype))
        # The kernel renames its result.
        yield made and made | {"outputs": {"t1": made["outputs"]["Densify_output"]}}
