"""The fused LSTM, with each of its options and in each form of weights."""

from collections.abc import Iterator

from hand_built import Tensor, case, given, options, result
from product_options import bias, kernel
from tflite_recorder import Json

BATCH, LENGTH, CHANNELS, UNITS, PROJECTED = 2, 4, 5, 6, 3
RELU, TANH = 1, 4

# The options of each variant, and the parts that it adds or leaves out.
VARIANTS: dict[str, tuple[Json, str]] = {
    "plain": ({}, ""),
    "time first": ({"timeMajor": True}, ""),
    "clipped": ({"cellClip": 0.25}, ""),
    "no input gate": ({}, "coupled"),
    "relu": ({"fusedActivationFunction": RELU}, ""),
    "peepholes": ({}, "peepholes"),
    "projected": ({"projClip": 0.2}, "projected"),
    "normalized": ({}, "normalized"),
    "all parts": ({"cellClip": 2}, "coupled peepholes projected normalized"),
}


def leaning(biases: Tensor, amount: float) -> Tensor:
    if amount:
        biases.values += round(amount / biases.scales[0])
    return biases


def lstm(form: str, name: str, length: int = LENGTH, leanings: tuple[float, ...] = (0, 0, 0, 0)) -> Json | None:
    """`leanings` are added to the gates' biases."""
    fields, parts = VARIANTS[name]
    is_integer = form.startswith("int8")
    kind = "qint8" if is_integer else "float32"
    gates = range(1 if "coupled" in parts else 0, 4)
    width = PROJECTED if "projected" in parts else UNITS
    x = given(kind, [length, BATCH, CHANNELS] if fields.get("timeMajor") else [BATCH, length, CHANNELS])
    y = result(kind, -1, 1)

    inputs: list[Tensor | None] = [x, *[None] * 23]
    for gate in gates:
        inputs[1 + gate] = kernel(form, [UNITS, CHANNELS], 0)
        inputs[5 + gate] = kernel(form, [UNITS, width], 0)
        inputs[12 + gate] = leaning(bias(x, inputs[1 + gate], UNITS), leanings[gate])
        if "peepholes" in parts and gate != 2:
            inputs[9 + min(gate, 2)] = kernel(form, [UNITS], 0)
        if "normalized" in parts:
            inputs[20 + gate] = given("float32", [UNITS], 0.5, 1.5, constant=True)
    if "projected" in parts:
        inputs[16:18] = kernel(form, [width, UNITS], 0), given("float32", [width], -0.1, 0.1, constant=True)
    inputs[18] = Tensor(y.dtype, scales=y.scales, zero_point=y.zero_point, shape=[BATCH, width], is_variable=True)
    memory = Tensor("int16", scales=[2**-12]) if is_integer else Tensor("float32")
    memory.shape, memory.is_variable = [BATCH, UNITS], True
    inputs[19] = memory

    settings = options("UnidirectionalSequenceLSTM", **{"fusedActivationFunction": TANH} | fields)
    inner = [*[Tensor("float32")] * 4, result(kind, -1, 1)] if is_integer else []
    return case("UNIDIRECTIONAL_SEQUENCE_LSTM", f"{form}, {name}", inputs, y, settings, inner)


def cases() -> Iterator[Json | None]:
    for form in ("float32", "hybrid per tensor"):
        yield from (lstm(form, name) for name in VARIANTS)
    yield from (lstm("int8 per tensor", name) for name in list(VARIANTS)[:4])
