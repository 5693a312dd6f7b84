"""TensorFlow's older ops: QuantizeAndDequantize, QuantizeV2 and Dequantize."""

import itertools
from collections.abc import Iterator

import numpy as np
import tensorflow as tf

from node import STORAGE, case, run
from tensors import SPECIALS, Array, Formula, Input, Json, Rng, f32, i32, integers, normal

RANGES = [(-1, 1), (-0.3, 2.7), (-5, 0.2), (0, 6), (0.5, 3), (-1e-5, 3e-5), (-2e6, 1e6)]
TYPES = [tf.qint8, tf.quint8, tf.qint16, tf.quint16, tf.qint32]
MODES = ["MIN_COMBINED", "MIN_FIRST", "SCALED"]
HALVES = f32(np.arange(-10, 11) / 2)
LARGE = Formula((4201, 5), 1, 30000, 9973)


def slice_by_slice(op: str, inputs: list[Input], attrs: Json) -> list[Array]:
    """TensorFlow 2.21 wants a given range to be both a vector and a scalar, so each slice runs alone."""
    x, lows, highs = inputs
    parts = zip(np.moveaxis(x, attrs["axis"], 0), lows, highs, strict=True)
    return [np.stack([run(op, part, attrs | {"axis": -1})[0] for part in parts], attrs["axis"])]


def round_trip(name: str, version: str, x: Input, low: Array, high: Array, attrs: Json) -> Json:
    name = f"{name}, {', '.join(f'{key} {value}' for key, value in attrs.items())}"
    inputs, attrs = [x, f32(low), f32(high)], dict(attrs)
    if version == "V3":
        inputs.append(i32(attrs.pop("num_bits", 8)))
        attrs.pop("round_mode", None)
    op = f"QuantizeAndDequantize{version}"
    refused = version != "V3" and attrs.get("range_given") and "axis" in attrs
    return case(name, op, inputs, attrs, outputs=slice_by_slice(op, inputs, attrs) if refused else None)


def channel_ranges(rng: Rng, count: int) -> tuple[Array, Array]:
    return f32(-rng.uniform(0.1, 2, count)), f32(rng.uniform(0.1, 2, count))


def round_trips(rng: Rng) -> Iterator[Json]:
    choices = itertools.product([True, False], [True, False], [True, False], ["HALF_TO_EVEN", "HALF_UP"])
    for i, (signed, given, narrow, mode) in enumerate(choices):
        attrs = {"signed_input": signed, "range_given": given, "narrow_range": narrow, "round_mode": mode}
        for j, version in enumerate(["V2", "V3", "V4"]):
            low, high = RANGES[(i + j) % len(RANGES)]
            bits = {"num_bits": [8, 4, 2, 16, 8, 11, 30][(i + 2 * j) % 7]}
            yield round_trip("range", version, normal(rng, (7, 3), high - low), low, high, attrs | bits)
        axis, version = i % 3, ["V2", "V3", "V4"][i // 3 % 3]
        x = normal(rng, (3, 4, 5))
        yield round_trip("channels", version, x, *channel_ranges(rng, x.shape[axis]), attrs | {"axis": axis})
        if given:
            yield round_trip("ties", "V4", HALVES, -127, 127 if signed else 255, attrs)
    for version in ["V2", "V3", "V4"]:
        given = {"range_given": True}
        yield round_trip("special values", version, f32([*SPECIALS[1:], -1e-3]), -1, 2, given)
        yield round_trip("all zeros", version, f32([0, 0, 0]), 0, 0, {"range_given": False})
        yield round_trip("no width", version, f32([-1, 0, 2]), 0, 0, given)
        yield round_trip("one value", version, f32([0.3] if version == "V3" else 0.3), -1, 1, given)
        yield round_trip("empty", version, normal(rng, (0, 3)), -1, 1, given)
        yield round_trip("large", version, LARGE, *channel_ranges(rng, 5), {"range_given": version == "V3", "axis": 1})

    gradient = "QuantizeAndDequantizeV4Grad"
    for axis in (-1, 0, 1, 2):
        x = normal(rng, (3, 4, 5))
        ends = channel_ranges(rng, x.shape[axis]) if axis >= 0 else (f32(-0.5), f32(1))
        yield case(f"axis {axis}", gradient, [normal(rng, x.shape), x, *ends], {"axis": axis})
    x = f32([*SPECIALS, -1, 2])
    yield case("special values", gradient, [normal(rng, x.shape), x, f32(-1), f32(2)], {})
    yield case("large", gradient, [Formula(LARGE.shape, 7, 1000, 333), LARGE, f32(-1), f32(2)], {})


def both_ways(rng: Rng, name: str, dtype: tf.DType, x: Input, low: Array, high: Array, attrs: Json) -> Iterator[Json]:
    name = f"{name}, {dtype.name}, {', '.join(f'{key} {value}' for key, value in attrs.items())}"
    ends = [f32(low), f32(high)]
    yield case(name, "QuantizeV2", [x, *ends], attrs | {"T": dtype})
    if attrs.get("round_mode") != "HALF_TO_EVEN" and "ensure_minimum_range" not in attrs:
        limits = np.iinfo(STORAGE[dtype])
        levels = Formula(x.shape, 3, 127) if x is LARGE else integers(rng, x.shape, limits.min, limits.max)
        yield case(name, "Dequantize", [levels, *ends], {k: v for k, v in attrs.items() if k != "round_mode"}, [dtype])


def conversions(rng: Rng) -> Iterator[Json]:
    for i, (dtype, mode) in enumerate(itertools.product(TYPES, MODES)):
        for j in range(3):
            low, high = RANGES[(i + 2 * j) % len(RANGES)]
            # At the top of qint32, TensorFlow's cast overflows.
            x = np.minimum(normal(rng, (9, 2), high - low), f32(high * 0.99 if dtype == tf.qint32 else np.inf))
            yield from both_ways(
                rng, f"range [{low}, {high}]", dtype, x, low, high, {"mode": mode, "narrow_range": j == 1}
            )
        if dtype == tf.qint32:
            continue
        if mode != "MIN_FIRST":
            x = normal(rng, (3, 4, 5))
            attrs = {"mode": mode, "axis": i % 3 if mode == "SCALED" else i // 3 % 3, "narrow_range": i % 2 == 0}
            yield from both_ways(rng, "channels", dtype, x, *channel_ranges(rng, x.shape[attrs["axis"]]), attrs)
        limits = np.iinfo(STORAGE[dtype])
        for rounding in ["HALF_AWAY_FROM_ZERO", "HALF_TO_EVEN"][: 2 if mode == "SCALED" else 1]:
            yield from both_ways(
                rng, "ties", dtype, HALVES, limits.min, limits.max, {"mode": mode, "round_mode": rounding}
            )
    for mode in MODES:
        x = f32([-1, 0, 0.004, 2])
        yield from both_ways(rng, "no width", tf.quint8, x, 0, 0, {"mode": mode})
        yield from both_ways(rng, "least width", tf.qint8, x, -3, -2.9, {"mode": mode, "ensure_minimum_range": 1.5})
        yield from both_ways(rng, "empty", tf.qint8, normal(rng, (0, 3)), -1, 1, {"mode": mode})
        yield from both_ways(rng, "large", tf.qint8, LARGE, -1.7, 2.2, {"mode": mode})


def cases(rng: Rng) -> Iterator[Json]:
    yield from round_trips(rng)
    yield from conversions(rng)
