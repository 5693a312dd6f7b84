"""Ops that make tensors or move their values."""

from itertools import product

import numpy as np
from recorder import MOVABLE, NUMBERS, case, const, draw, f32, i32, i64

MASKS = ["begin_mask", "end_mask", "ellipsis_mask", "new_axis_mask", "shrink_axis_mask"]


def subscript(x: np.ndarray, *items: object) -> None:
    """Records `x[items]` as TensorFlow spells it."""
    bounds, masks = [], dict.fromkeys(MASKS, 0)
    for i, item in enumerate(items):
        if isinstance(item, slice):
            bounds.append((item.start or 0, item.stop or 0, item.step or 1))
            masks["begin_mask"] |= (item.start is None) << i
            masks["end_mask"] |= (item.stop is None) << i
        elif isinstance(item, int):
            bounds.append((item, item + 1, 1))
            masks["shrink_axis_mask"] |= 1 << i
        else:
            bounds.append((0, 0, 1))
            masks["new_axis_mask" if item is None else "ellipsis_mask"] |= 1 << i
    case("StridedSlice", x, *(list(each) for each in zip(*bounds, strict=True)), **masks)


def each_dtype(dtype: str) -> None:
    x = draw(2, 3, dtype=dtype)
    for (
        op
    ) in "Identity Snapshot StopGradient PreventGradient GuaranteeConst Shape Size Rank ZerosLike OnesLike".split():
        case(op, x)
    case("IdentityN", (x, draw(2)))
    case("ShapeN", (x, x[0]))
    case("Reshape", x, [-1, 2])
    case("ExpandDims", x, -1)
    case("Squeeze", x[:1])
    case("Transpose", x, [1, 0])
    case("ConcatV2", (x, x[:, :1]), -1)
    case("Concat", 0, (x, x[:1]))
    case("Pack", (x, x[::-1]), axis=-1)
    case("Unpack", x, num=3, axis=-1)
    case("Split", -1, x, num_split=3)
    case("SplitV", x, [1, -1], -1, num_split=2)
    case("Slice", x, [0, 1], [-1, 2])
    subscript(x, slice(None), slice(None, None, -2))
    subscript(x, 1)
    case("Tile", x, [2, 1])
    case("BroadcastTo", x[:1], [2, 2, 3])
    case("ReverseV2", x, [-1])
    case("Reverse", x, const([False, True]))
    case("Gather", x, i32([1, 0, 1]))
    case("GatherV2", x, i64([[2, 0]]), -1)
    case("GatherNd", x, i32([[1, 2], [0, 1]]))
    case("Pad", x, [[1, 0], [0, 2]])
    case("PadV2", x, [[1, 0], [0, 2]], const(x[0, 0], x.dtype))
    case("MirrorPad", x, [[1, 0], [2, 2]], mode="REFLECT")
    case("Fill", [2, 2], const(x[0, 0], x.dtype))
    case("TensorScatterUpdate", x, i32([[1, 2], [0, 0]]), draw(2, dtype=dtype))
    case("SparseToDense", i32([[0, 1], [1, 2]]), [2, 3], draw(2, dtype=dtype), const(x[0, 0], x.dtype))
    if dtype != "string":
        case("ScatterNd", i32([[1], [3], [1]]), draw(3, 2, dtype=dtype), [4, 2])
        case("OneHot", i32([0, 2, -1, 3]), 3, const(1, dtype), const(0, dtype))
        case("SpaceToBatchND", draw(1, 3, 2, dtype=dtype), [2], [[0, 1]])
        case("BatchToSpaceND", draw(2, 2, 2, dtype=dtype), [2], [[0, 1]])


def axes() -> None:
    x = draw(2, 3, 4)
    for axis in (0, 1, 2, -1, -2, -3):
        case("ExpandDims", x[:1], axis)
        case("ConcatV2", (x[:1, :2], x[1:, 1:]), axis)
        case("Pack", (x[0], x[1]), axis=axis)
        case("Unpack", x, num=x.shape[axis], axis=axis)
        case("Split", axis, x, num_split=x.shape[axis])
        case("SplitV", x, [1, 0, x.shape[axis] - 1], axis, num_split=3)
        case("ReverseV2", x, [axis])
        for indices in (i32(1), i32([[1, 0]])):
            case("GatherV2", x, indices, axis)
        case("OneHot", i32([[0, 2], [1, 1]]), 3, 2.5, -1.0, axis=max(axis, -1))
    for axis, batch in ((1, 1), (2, 1), (-1, 1), (1, -1)):
        case("GatherV2", x, i32([[1, 0, 2], [2, 2, 0]]), axis, batch_dims=batch)
    case("GatherV2", x, abs(draw(2, 3, 1, dtype="int32")) % 4, 2, batch_dims=2)
    case("GatherV2", x, i32([]), 0)
    for batch in (0, 1):
        case("ResourceGather", const(x), i32([[1, 0, 1], [0, 0, 1]]), dtype="float32", batch_dims=batch)
    for places in ([1], [[1], [0]], [[[1, 2]], [[0, 1]]], [1, 2, 3]):
        case("GatherNd", x, i32(places))
    for dimensions in ([], [0], [-1], [0, -2], [2, 0]):
        case("Squeeze", draw(1, 2, 1, 1), squeeze_dims=dimensions)
    for order in ([2, 0, 1], [0, 1, 2], [-1, 0, 1]):
        case("Transpose", x, order)
    case("Transpose", draw(2, 1, 2, 3, 1, 2), [5, 3, 1, 0, 4, 2])
    case("ReverseV2", x, [0, -1])
    case("ReverseV2", x, [])
    case("ConcatV2", (draw(0, 2), draw(1, 2), draw(0, 2)), 0)
    case("Pack", (draw(), draw()))
    case("Pack", (draw(2),), axis=1)
    case("Reshape", draw(1), [])
    case("Reshape", draw(0, 2), [-1, 4])
    case("Tile", draw(1, 2, 1, 2, 1), [2, 1, 2, 1, 2])
    case("Tile", draw(2), [0])
    case("BroadcastTo", draw(), [2, 2])
    case("BroadcastArgs", i32([2, 1, 3]), i32([4, 1]))
    case("BroadcastArgs", i32([]), i32([]))
    case("Slice", x, [1, 3, 0], [1, 0, -1])
    case("Slice", draw(2, 2, 2, 2, 2), [1, 0, 1, 0, 1], [1, 2, 1, -1, 1])
    case("MirrorPad", x[0], [[3, 0], [1, 2]], mode="SYMMETRIC")
    case("PadV2", x[0], [[0, 1], [0, 0]], -np.inf)
    case("PadV2", i32([16777217]), [[1, 0]], 7)
    case("Pad", draw(0, 2), [[1, 0], [0, 1]])
    case("TensorScatterUpdate", x, i32([[1]]), draw(1, 3, 4))
    case("ScatterNd", i32([[[0, 1]], [[1, 1]]]), draw(2, 1), [2, 2])
    case("SparseToDense", i32([3, 1]), [4], draw(), 0.0, validate_indices=False)
    case("OneHot", i32(1), 3, 1.0, 0.0)
    case("OneHot", i32([0, 1]), 1, 1.0, 0.0)
    case("OneHot", np.array([0, 1], np.uint8), 2, 0.0, -np.inf)
    for block, pads in (([2, 2], [[0, 0], [1, 1]]), ([2, 3], [[2, 0], [1, 1]]), ([1, 2], [[0, 1], [0, 0]])):
        case("SpaceToBatchND", draw(2, 2, 4, 2), block, pads)
        case("BatchToSpaceND", draw(2 * block[0] * block[1], 2, 2, 2), block, pads)
    case("SpaceToBatchND", draw(1, 2, 2, 2, 1), [2, 2, 2], [[0, 0], [0, 2], [1, 1]])
    case("BatchToSpaceND", draw(8, 1, 2, 2, 1), [2, 2, 2], [[0, 0], [0, 2], [1, 1]])
    subscript(i32([16777217, 0, -2000000001]), slice(None, None, -2))
    s = np.s_
    slices = [s[1:, :-1], s[-1, -2], s[..., 1], s[None, ..., None], s[:, None, 1], s[::-1, 2:0:-1], s[1, ::2]]
    slices += [s[..., None, ::-2, -1], s[5:, :], s[-9:9, 2:1], s[:, 9:-9:-1], s[0, 1, 2], s[0, ..., 1:3], s[None, 1]]
    slices += [s[None, 0, ::2], s[:, -1, None, ::-1], s[..., 1, :, :], s[:, 1::5], s[-1, ..., None, -1]]
    for items in slices:
        subscript(x, *items)


def made() -> None:
    for dtype, bounds in product(
        NUMBERS[:2] + NUMBERS[3:5], ((0, 5, 2), (5, 0, -2), (2, 2, 1), (-3, 3, 1), (5, 1, -1))
    ):
        case("Range", *(const(each, dtype) for each in bounds))
    case("Range", 0.0, 1.0, 0.3)
    case("Range", 0.5, 0.0, -0.125)
    case("Range", 16777217, 16777220, 1)
    for count in (1, 2, 5):
        case("LinSpace", -1.0, 2.0, count)
    case("Fill", [], 2.5)
    case("Fill", [2], 16777217)
    case("Shape", draw(), out_type="int64")
    case("Size", draw(0, 2), out_type="int64")
    case("EnsureShape", draw(2, 3), shape=[None, 3])
    case("PlaceholderWithDefault", draw(2), shape=[2])
    case("Print", draw(2), (draw(1),), first_n=0)
    for op in ("CheckNumerics", "CheckNumericsV2"):
        case(op, draw(2), message="")
    for op in ("RandomUniform", "RandomStandardNormal", "TruncatedNormal"):
        case(op, [20, 30], dtype="float32", seed=1, seed2=2)
    case("RandomUniformInt", [20, 30], -3, 5, seed=1, seed2=2)
    case("Multinomial", f32([[0, 1, 2], [2, -np.inf, 0]]), 300, seed=1, seed2=2)


def irregular() -> None:
    for dtype in ("float32", "int32", "string"):
        values = draw(3, dtype=dtype)
        case("SparseFillEmptyRows", i64([[0, 1], [2, 0], [2, 1]]), values, i64([4, 2]), const(values[0], values.dtype))
    case("SparseReshape", i64([[0, 1], [1, 2]]), i64([2, 3]), i64([3, -1]))
    for op, segments in product(("SparseSegmentSum", "SparseSegmentMean"), ([0, 0, 1], [1, 3, 3])):
        case(op, draw(3, 2), i32([2, 0, 1]), i32(segments))
    case("ListDiff", draw(9, dtype="string"), draw(9, dtype="string"))
    case("UniqueV2", draw(9, dtype="string"), [0])
    text = np.array(["Hello  big World", "", "aXb é"], object)
    for delimiter, skip in product((" ", "X ", ""), (True, False)):
        case("StringSplit", text[:2] if delimiter == "" else text, const(delimiter, "object"), skip_empty=skip)
    for buckets in (7, 1000003):
        case("StringToHashBucketFast", text, num_buckets=buckets)
    for pattern, rewrite, everywhere in (
        (" +", "_", True),
        ("l", "", False),
        ("[A-Z]", "Q", True),
        ("(l+)", r"\1\1", True),
    ):
        case("StaticRegexReplace", text, pattern=pattern, rewrite=rewrite, replace_global=everywhere)
    for left, width, short in (("<", 1, False), ("", 0, True), ("<", -1, False), ("LP", 1, False)):
        options = {"left_pad": left, "right_pad": left, "pad_width": width, "preserve_short_sequences": short}
        case("StringNGrams", draw(4, dtype="string"), i32([0, 3, 4]), separator="|", ngram_widths=[2, 3], **options)


def record() -> None:
    for dtype in [*MOVABLE, "complex64"]:
        each_dtype(dtype)
    axes()
    made()
    irregular()
