"""Test data, and its JSON form. test/suite/tensors.ts reads that form."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Json = dict[str, Any]
Rng = np.random.Generator
Shape = Sequence[int]

HASH_ABOVE = 20_000
SPECIALS = [np.nan, np.inf, -np.inf, 0.0, -0.0, 3e38, -3e38]


def f32(values: ArrayLike) -> Array:
    return np.asarray(values, np.float32)


def i32(values: ArrayLike) -> Array:
    return np.asarray(values, np.int32)


def normal(rng: Rng, shape: Shape, spread: float = 1) -> Array:
    return f32(rng.normal(0, spread, shape))


def integers(rng: Rng, shape: Shape, low: int = -128, high: int = 127) -> Array:
    return i32(rng.integers(low, high, shape, endpoint=True))


def with_specials(rng: Rng, values: Array) -> Array:
    return f32(np.where(rng.random(values.shape) < 0.4, rng.choice(SPECIALS, values.shape), values))


@dataclass
class Formula:
    """A large input, stored as its recipe: scrambled integers in [-limit, limit], over `divisor` for floats."""

    shape: Shape
    seed: int
    limit: int
    divisor: int = 0

    def values(self) -> Array:
        mixed: Array = (np.arange(np.prod(self.shape), dtype=np.uint32) + np.uint32(self.seed)) * np.uint32(0x9E3779B1)
        mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x85EBCA6B)
        whole = ((mixed >> 8).astype(np.int64) % (2 * self.limit + 1) - self.limit).reshape(self.shape)
        return f32(whole / self.divisor) if self.divisor else i32(whole)


Input = Array | Formula


def values_of(tensor: Input) -> Array:
    return tensor.values() if isinstance(tensor, Formula) else tensor


def digest(values: Array) -> int:
    """A hash of 32-bit words that ignores the sign of zero, which GPUs do not keep."""
    state = 0
    for word in (values + values.dtype.type(0)).ravel().view(np.uint32).tolist():
        state = ((state ^ word) * 0x9E3779B1 + 1) & 0xFFFFFFFF
        state ^= state >> 15
    return state


def encode(tensor: Input) -> Json:
    values = values_of(tensor)
    dtype = {"f": "float32", "b": "bool"}.get(values.dtype.kind, "int32")
    head = {"dtype": dtype, "shape": list(values.shape)}
    if isinstance(tensor, Formula):
        return head | {"formula": {"seed": tensor.seed, "limit": tensor.limit, "divisor": tensor.divisor}}
    values = values.astype(dtype)
    if values.size > HASH_ABOVE:
        return head | {"hash": digest(values)}
    stored = "int8" if dtype != "float32" and np.array_equal(values, values.astype(np.int8)) else dtype
    return head | {"stored": stored, "data": base64.b64encode(values.astype(stored).tobytes()).decode()}
