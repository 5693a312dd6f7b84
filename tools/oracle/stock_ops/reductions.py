"""Ops along axes, and products of matrices."""

from itertools import product

import numpy as np
from recorder import FLOATS, NUMBERS, case, const, draw, f32, i32

EQUATIONS = """ab,bc->ac ab,cb->ca abc,cde->abde aecd,abcd->acbe acbe,aecd->abcd abcd,cde->abe bquh,bkuh->buqk a,a->
    a,b->ab ab,ab->ab ab,b->a ,a->a abc,cd->ad ab,cd->da aA,Ab->ab abc->cab abc->b ab-> ab->ab aa->a aa->"""
SIZES = {"a": 2, "b": 3, "c": 2, "d": 5, "e": 1, "A": 4, "q": 2, "u": 2, "h": 3, "k": 4}


def reductions() -> None:
    for op in "Sum Mean Max Min Prod EuclideanNorm All Any".split():
        dtypes = ["bool"] if op in ("All", "Any") else NUMBERS
        for axis, keep in product((0, -1, [1], [-1, 0], [0, 1, 2], []), (False, True)):
            case(op, draw(2, 3, 2, dtype=dtypes[0]), axis, keep_dims=keep)
        for dtype in dtypes:
            case(op, draw(3, 2, dtype=dtype), const(0, "int64"))
        case(op, draw(dtype=dtypes[0]), [])
        case(op, draw(2, 3, dtype=dtypes[0]), [0, 1])
        case(op, draw(2, 0, dtype=dtypes[0]), 1)
        case(op, draw(0, dtype=dtypes[0]), 0)
    case("Prod", i32([]), 0)
    for op in ("Sum", "Max", "Min"):
        case(op, i32([]), 0)
        case(op, i32([[16777217, 2], [-16777217, -2]]), 1)
        case(op, f32([[-np.inf, -np.inf], [np.inf, 1]]), 1)
    for op in ("ArgMax", "ArgMin"):
        for axis in (0, 1, -1, -2, -3):
            case(op, draw(2, 3, 4), axis)
        for dtype in [*NUMBERS, "bool"]:
            case(op, draw(3, 4, dtype=dtype), 1, output_type="int32")
        case(op, f32([1, 1, 0, 0]), 0)
    for op in ("Cumsum", "Cumprod"):
        case(op, f32([[1, 2, 3], [4, 5, 6]]), -1)
        for axis, exclusive, reverse in product((0, 1, 2, -1, -3), (False, True), (False, True)):
            case(op, draw(2, 3, 2), axis, exclusive=exclusive, reverse=reverse)
        for dtype in NUMBERS:
            case(op, draw(2, 3, dtype=dtype), -1)
        case(op, draw(2, 2, 2, 3), 1)
    for op in ("Softmax", "LogSoftmax"):
        for shape in ((4,), (2, 3), (2, 1, 2, 3)):
            case(op, draw(*shape))
        for dtype in FLOATS[1:]:
            case(op, draw(2, 3, dtype=dtype))
        case(op, f32([[1000, 999, -1e9], [-np.inf, 0, 1], [-1e9, -1e9, -1e9]]))


def searches() -> None:
    for dtype in NUMBERS:
        case("TopKV2", draw(2, 6, dtype=dtype), 3)
        case("Unique", draw(12, dtype=dtype))
        case("ListDiff", draw(12, dtype=dtype), draw(6, dtype=dtype))
        for op in ("LowerBound", "UpperBound"):
            case(op, np.sort(draw(2, 6, dtype=dtype)), draw(2, 5, dtype=dtype))
    for k in (0, 1, 4):
        case("TopKV2", f32([[[1, 3, 3, 1]]]), k)
    case("TopKV2", draw(5), 1, sorted=False)
    case("Unique", draw(9, dtype="string"), out_idx="int64")
    for axis in (0, 1, -1):
        case("UniqueV2", i32([[1, 2, 1], [3, 4, 3], [1, 2, 1]]), [axis])
    case("UniqueV2", draw(9), [])
    for dtype, shape in product(("bool", "float32", "int32"), ((5,), (2, 2, 3))):
        case("Where", draw(*shape, dtype=dtype))
    case("Where", np.zeros((2, 2), bool))
    for dtype in ("float32", "int32", "int64"):
        for weighted in (False, True):
            case("Bincount", i32([0, 1, 1, 5, 3]), 4, draw(5 * weighted, dtype=dtype))
            for ids in (i32([0, 1, 1, 5]), i32([[0, 1, 1], [2, 2, 5]])):
                case("DenseBincount", ids, 4, draw(*(ids.shape if weighted else [0]), dtype=dtype))
        case("DenseBincount", i32([[0, 1, 1], [2, 2, 3]]), 4, const([], dtype), binary_output=True)
    case("DenseBincount", i32([0, 1, 1]), 4, const([], "float32"), binary_output=True)
    case("Bincount", i32([[0, 1], [1, 3]]), 4, const([], "float32"))


def products() -> None:
    batches = [((2,), (2,)), ((), (2,)), ((2,), ()), ((1,), (3,)), ((2, 2), (2, 1)), ((2, 1), (1, 3)), ((2, 2), (2,))]
    batches += [((1, 3), (2, 3))]
    for left, right in product((False, True), repeat=2):
        a, b = (3, 2) if left else (2, 3), (4, 3) if right else (3, 4)
        case("MatMul", draw(*a), draw(*b), transpose_a=left, transpose_b=right)
        case("MatMul", draw(*a), const(draw(*b)), transpose_a=left, transpose_b=right)
        case("BatchMatMul", draw(2, 2, *a), draw(2, 2, *b), adj_x=left, adj_y=right)
        for x, y in batches:
            case("BatchMatMulV2", draw(*x, *a), draw(*y, *b), adj_x=left, adj_y=right)
        case("BatchMatMulV3", draw(2, 1, *a), draw(2, *b), Tout="float32", adj_x=left, adj_y=right)
    case("BatchMatMulV2", f32([1, 2, 3, 4]).reshape(2, 2, 1, 1), f32([10, 20]).reshape(2, 1, 1, 1))
    case("BatchMatMulV2", draw(2, 2, 3), const(draw(3, 2)))
    case("BatchMatMulV2", draw(2, 2, 2, 1, 2), draw(2, 1, 2, 2, 2))
    case("BatchMatMulV3", draw(2, 9, dtype="int8") * 9, draw(9, 2, dtype="int8"), Tout="int32")
    for dtype in NUMBERS[1:5]:
        case("MatMul", draw(2, 3, dtype=dtype), draw(3, 2, dtype=dtype))
        case("BatchMatMulV2", draw(2, 2, 3, dtype=dtype), draw(3, 2, dtype=dtype))
        case("Einsum", (draw(2, 3, dtype=dtype), draw(3, 2, dtype=dtype)), equation="ab,bc->ac")
    for equation in EQUATIONS.split():
        terms = equation.split("->")[0].split(",")
        case("Einsum", tuple(draw(*(SIZES[letter] for letter in term)) for term in terms), equation=equation)
    case("Einsum", (draw(2, 2, 3), const(draw(3, 2))), equation="...b,bc->...c")
    case("Einsum", (draw(2, 1, 2, 3), draw(2, 3, 2)), equation="...ab,...bc->...ac")
    case("Einsum", (draw(2, 3, 2),), equation="a...b->b...a")
    for (lower, upper), dtype in product(((-1, 0), (0, -1), (1, 2), (0, 0)), ("float32", "int32", "bool")):
        case("MatrixBandPart", draw(2, 3, 4, dtype=dtype), const(lower, "int64"), const(upper, "int64"))
    for fused in ([], ["Relu"], ["Relu6"], ["Elu"], ["LeakyRelu"]):
        extra = (const(draw(2)),)
        case("_FusedMatMul", draw(2, 3), const(draw(2, 3)), extra, transpose_b=True, fused_ops=["BiasAdd", *fused])


def record() -> None:
    reductions()
    searches()
    products()
