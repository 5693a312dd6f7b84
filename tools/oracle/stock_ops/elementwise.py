"""Ops that work value by value."""

import numpy as np
from recorder import FLOATS, INTEGERS, MOVABLE, NUMBERS, case, const, draw, f32, i32, nonzero

UNARY = """Abs Acos Acosh Asin Asinh Atan Atanh Ceil Cos Cosh Elu Erf Erfc Exp Expm1 Floor Inv IsFinite IsInf IsNan
    LeakyRelu Log Log1p Neg Reciprocal Relu Relu6 Rint Round Rsqrt Selu Sigmoid Sign Sin Sinh Softplus Softsign Sqrt
    Square Tan Tanh"""
BINARY = """Add AddV2 Atan2 Equal Greater GreaterEqual Less LessEqual Maximum Minimum Mul NotEqual
    SquaredDifference Sub"""
DIVISIONS = "Div DivNoNan FloorDiv FloorMod RealDiv"
BROADCASTS = [((2, 1, 3), (2, 1)), ((), (3,)), ((2, 3), ()), ((1, 2, 1, 2, 1), (2, 1, 2, 1, 2)), ((0, 3), (3,))]
LARGE = i32([16777217, -16777217, 2000000001, 16777216, 7])


def unary() -> None:
    for op in UNARY.split():
        case(op, f32([-30, -7, -2.5, -1.5, -1, -0.5, -0.01, 0, 0.01, 0.5, 0.75, 1, 1.5, 2.5, 7, 30]))
        case(op, f32([-np.inf, np.inf, -100, 100]))
        case(op, f32(0.25))
        for dtype in NUMBERS[1:]:
            # TensorFlow's Round gives zeros for integers, and tf.round never calls it on them.
            if op not in ("Inv", "Reciprocal", "Round") or dtype in FLOATS:
                case(op, draw(2, 3, dtype=dtype))
    for op in ("IsFinite", "IsInf", "IsNan"):
        case(op, f32([np.nan, 1]))
    for op in ("Abs", "Neg", "Relu", "Sign"):
        case(op, LARGE)
    case("Square", i32([4097, -46339]))
    case("Square", np.array([100, 16], np.uint8))
    for alpha in (0.0, 0.3, -1.0, 2.0):
        case("LeakyRelu", draw(6), alpha=alpha)
    case("LogicalNot", draw(2, 3, dtype="bool"))


def binary() -> None:
    for op in (BINARY + " " + DIVISIONS).split():
        divisor = nonzero if op in DIVISIONS.split() else np.asarray
        for dtype in NUMBERS:
            if op != "RealDiv" or dtype in FLOATS:
                case(op, draw(2, 4, dtype=dtype), divisor(draw(2, 4, dtype=dtype)))
        for a, b in BROADCASTS:
            for dtype in ("float32",) if op == "RealDiv" else ("float32", "int32"):
                case(op, draw(*a, dtype=dtype), divisor(draw(*b, dtype=dtype)))
        if op not in ("Mul", "SquaredDifference", "RealDiv"):
            case(op, LARGE, i32([16777216, 3, 7, 16777217, -2]))
    case("FloorDiv", i32([2147483647, -2147483647, -2000000001, 123456789]), i32([1, -1, 3, -123456789]))
    case("Mul", i32([4097, -46339]), i32([4097, 46339]))
    for op in ("Add", "AddV2", "Sub", "Mul"):
        case(op, np.array([200, 3], np.uint8), np.array([100, 5], np.uint8))
        case(op, np.array([100, -100], np.int8), np.array([100, 100], np.int8))
    for op in DIVISIONS.split():
        case(op, f32([8e9, -8e9, 7.5, -7.5, 6, -6]), f32([2, 2, -2, -2, 3, 3]))
        case(op, f32([1, -1, 0]), f32([0, 0, 0]))
    for op in ("Equal", "NotEqual"):
        for dtype in ("bool", "string"):
            case(op, draw(2, 3, dtype=dtype), draw(3, dtype=dtype))
        case(op, f32([np.nan, 1]), f32([np.nan, 1]), incompatible_shape_error=False)
    case("Add", draw(2, dtype="string"), draw(2, dtype="string"))
    for a, b in BROADCASTS:
        case("LogicalAnd", draw(*a, dtype="bool"), draw(*b, dtype="bool"))
        case("LogicalOr", draw(*a, dtype="bool"), draw(*b, dtype="bool"))
        case("Pow", abs(draw(*a)) + f32(1), draw(*b))
    for dtype in FLOATS + INTEGERS[:2]:
        case("Pow", np.array([-2, 0, 3, 0, -3], dtype), np.array([3, 0, 2, 2, 2], dtype))
    case("Pow", f32([-2, 4]), 0.5)


def several() -> None:
    for dtype in NUMBERS:
        case("AddN", tuple(draw(2, 2, dtype=dtype) for _ in range(3)))
        case("BiasAdd", draw(2, 2, 3, dtype=dtype), const(draw(3, dtype=dtype)))
        case("ClipByValue", draw(2, 3, dtype=dtype), const(1, dtype), const(3, dtype))
    case("AddN", (draw(2),))
    case("BiasAdd", draw(1, 2, 2, 2), const(draw(2)), data_format="NCHW")
    case("ClipByValue", draw(2, 3), -abs(draw(2, 3)), abs(draw(2, 3)))
    for dtype in MOVABLE:
        for op in ("Select", "SelectV2"):
            case(op, draw(2, 3, dtype="bool"), draw(2, 3, dtype=dtype), draw(2, 3, dtype=dtype))
    for op in ("Select", "SelectV2"):
        case(op, np.array(True), draw(2, 3), draw(2, 3))
        case(op, np.array([True, False]), draw(2, 2), draw(2, 2))
        case(op, np.array([True, False]), f32([1, np.nan]), f32([np.inf, 2]))
    case("SelectV2", draw(2, 1, 3, dtype="bool"), draw(2, 1), draw())
    for source in [*NUMBERS, "bool"]:
        for target in [*NUMBERS, "bool", "int16"]:
            values = draw(8, dtype=source)
            case("Cast", abs(values) if source in FLOATS and target == "uint8" else values, DstT=target)
    for target in ("uint8", "int8", "int16", "uint16", "bool", "int64", "float32"):
        case("Cast", i32([256, 200, -129, 70000, -1, 16777217]), DstT=target)
    case("Cast", f32([0.25, -0.25, 256, 0]), DstT="bool")
    case("Cast", f32([1.9, -1.9]), DstT="int32", Truncate=True)
    case("Bitcast", draw(3, dtype="int8"), type="int8")
    case("Bitcast", draw(3), type="int32")


def complex_numbers() -> None:
    z = draw(2, 4, dtype="complex64")
    case("Complex", draw(2, 3), draw(2, 3))
    case("Complex", draw(2, 3), draw())
    case("Cast", draw(3), DstT="complex64")
    case("Cast", z, DstT="float32")
    for op in "Real Imag ComplexAbs FFT IFFT Neg Exp Square ZerosLike OnesLike Shape Identity".split():
        case(op, z)
    for op in "Add AddV2 Sub Mul RealDiv Equal".split():
        case(op, z, draw(4, dtype="complex64"))
    case("Reshape", z, [4, 2])
    case("Transpose", z, [1, 0])
    case("ConcatV2", (z, z), 1)
    case("Pack", (z, z))
    case("ExpandDims", z, 0)
    case("Squeeze", z[:1])
    case("Slice", z, [0, 1], [2, 2])
    case("StridedSlice", z, [0, 1], [2, 3], [1, 1])
    case("Sum", z, 1)
    case("MatMul", z, z.T)
    for op in ("FFT", "IFFT"):
        for shape in ((6,), (8,), (2, 2, 3)):
            case(op, draw(*shape, dtype="complex64"))
    for batch in ((), (2,), (2, 2)):
        for length in (4, 5, 6):
            case("RFFT", draw(*batch, 6), [length])
        for length in (4, 5, 10):
            case("IRFFT", draw(*batch, 6, dtype="complex64"), [length])


def record() -> None:
    unary()
    binary()
    several()
    complex_numbers()
