"""The scales, zero points and attributes that describe a quantized tensor."""

from collections.abc import Sequence
from dataclasses import dataclass

import tensorflow as tf
from numpy.typing import ArrayLike

from node import case
from tensors import Array, Input, Json, Rng, Shape, f32, i32, integers

INT8 = (-128, 127)
NARROW = (-127, 127)
INT32 = (-(2**31), 2**31 - 1)


@dataclass
class Quantization:
    scales: ArrayLike = 1
    zero_points: ArrayLike = 0
    axis: int = -1
    limits: tuple[int, int] = INT32

    def inputs(self) -> list[Array]:
        return [f32(self.scales), i32(self.zero_points)]

    def attrs(self, prefix: str) -> Json:
        values = {"axis": self.axis, "min_val": self.limits[0], "max_val": self.limits[1]}
        return {f"{prefix}quantization_{name}": value for name, value in values.items()}

    def keywords(self, prefix: str) -> Json:
        """The inputs and attributes together, as tf.raw_ops takes them."""
        return {f"{prefix}scales": f32(self.scales), f"{prefix}zero_points": i32(self.zero_points)} | self.attrs(prefix)


def draw(
    rng: Rng, shape: Shape = (), axis: int = -1, limits: tuple[int, int] = INT32, scale: float = 0.05, zero: int = 20
) -> Quantization:
    """Scales within a factor of two of `scale`, and zero points up to `zero` in magnitude."""
    extent = () if axis < 0 else (shape[axis],)
    return Quantization(scale * 2 ** rng.uniform(-1, 1, extent), integers(rng, extent, -zero, zero), axis, limits)


def arguments(operands: Sequence[Input], roles: dict[str, Quantization]) -> tuple[list[Input], Json]:
    """`roles` maps each attribute prefix to its quantization, in the order of the op's inputs."""
    inputs = [*operands, *(tensor for each in roles.values() for tensor in each.inputs())]
    return inputs, {name: value for prefix, each in roles.items() for name, value in each.attrs(prefix).items()}


def quantized_case(
    name: str,
    op: str,
    operands: Sequence[Input],
    types: Sequence[tf.DType],
    roles: dict[str, Quantization],
    **extra: object,
) -> Json:
    inputs, attrs = arguments(operands, roles)
    return case(name, op, inputs, attrs | extra, types)
