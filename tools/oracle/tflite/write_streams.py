"""Regenerates test/fixtures/tflite_streams.json: models that keep state, and the answers to some calls in a row.

python tools/oracle/tflite/write_streams.py
"""

import base64
import json
from pathlib import Path

import tensorflow as tf

import lstm_options
from tflite_recorder import Json, Resolver, encode, random, sample, weights

FIXTURE = Path(__file__).parents[3] / "test/fixtures/tflite_streams.json"
CALLS = 5
SHAPE = [1, 1, 6]


class Listener(tf.Module):
    """A convolution over the last four frames, a running sum, a constant variable and one that no output reads."""

    def __init__(self) -> None:
        self.kernel = weights(4, 6, 5, spread=0.2)
        self.frames = tf.Variable(weights(1, 3, 6))
        self.total = tf.Variable(tf.zeros([1, 1, 5]))
        self.gain = tf.Variable(weights(5))
        self.calls = tf.Variable(0.0)

    @tf.function(input_signature=[tf.TensorSpec(SHAPE, name="x")])
    def __call__(self, x: tf.Tensor) -> dict[str, tf.Tensor]:
        window = tf.concat([self.frames, x], 1)
        self.frames.assign(window[:, 1:])
        y = tf.nn.conv1d(window, self.kernel, 1, "VALID")
        self.total.assign(self.total * 0.5 + y)
        self.calls.assign(self.calls + 1)
        return {"now": y * self.gain, "total": tf.tanh(self.total)}


def listener(form: str) -> bytes:
    module = Listener()
    converter = tf.lite.TFLiteConverter.from_concrete_functions([module.__call__.get_concrete_function()], module)
    if form == "int8":
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ({"x": sample(SHAPE, -2)} for _ in range(50))
        converter._experimental_variable_quantization = True
    return converter.convert()


def record(name: str, content: bytes) -> Json:
    resolver = Resolver.BUILTIN_WITHOUT_DEFAULT_DELEGATES
    interpreter = tf.lite.Interpreter(model_content=content, experimental_op_resolver_type=resolver)
    interpreter.allocate_tensors()
    [given] = interpreter.get_input_details()
    named = interpreter.get_signature_runner().get_output_details() if interpreter.get_signature_list() else {}
    outputs = [named[key] for key in sorted(named)] or interpreter.get_output_details()
    calls = []
    for _ in range(CALLS):
        reach = 127 if given["quantization"][0] else 2
        x = random.uniform(-reach, reach, given["shape"]).astype(given["dtype"])
        interpreter.set_tensor(given["index"], x)
        interpreter.invoke()
        answers = [encode(interpreter.get_tensor(each["index"]), each) for each in outputs]
        calls.append({"input": encode(x, given), "outputs": answers})
    return {"name": name, "file": base64.b64encode(content).decode(), "calls": calls}


def main() -> None:
    cases = [record(f"variables, {form}", listener(form)) for form in ("float32", "int8")]
    for form, variant in (("float32", "all parts"), ("int8 per tensor", "plain")):
        cases.append(record(f"an LSTM, {form}", base64.b64decode(lstm_options.lstm(form, variant)["file"])))
    # It forgets and learns so slowly that the rounding of its memory and the reach of its gates both show.
    slow = lstm_options.lstm("int8 per tensor", "plain", 200, (-7, 9, 2, 3))
    cases.append(record("an LSTM with a long memory, int8", base64.b64decode(slow["file"])))
    FIXTURE.write_text(json.dumps(cases, separators=(",", ":")).replace('{"name"', '\n{"name"') + "\n")


if __name__ == "__main__":
    main()
