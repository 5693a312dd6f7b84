"""Regenerates test/fixtures/tflite_sequences.json from the SavedModels in test/fixtures/sequences.

python tools/oracle/tflite/write_sequences.py
"""

import base64
import json
from pathlib import Path

import numpy as np
import tensorflow as tf
from tensorflow.lite.python.convert_phase import ConverterError

from tflite_recorder import Json

FIXTURES = Path(__file__).parents[3] / "test/fixtures"

# A `fixed` model has the sizes of its first run. At an open batch size, a loop's lists are Flex ops.
CASES = [
    ("decoder", "fixed float32"),
    ("plain_attention", "fixed float32"),
    ("wide_encoder", "dynamic"),
    ("wide_encoder", "fixed dynamic"),
    ("stacked", "float32"),
    ("static", "dynamic"),
    ("bidirectional", "float32"),
    ("given_states", "fixed float32"),
    ("text_lstm", "float32"),
    ("until_small", "float32"),
    ("nested", "float32"),
]


def convert(name: str, form: str, with_flex: bool = False) -> bytes:
    folder = FIXTURES / "sequences" / name
    loaded = tf.saved_model.load(str(folder))
    function = loaded.signatures["serving_default"]
    converter = tf.lite.TFLiteConverter.from_saved_model(str(folder))
    if "fixed" in form:
        inputs = json.loads((folder / "expected.json").read_text())[0]["inputs"]
        specs = {key: tf.TensorSpec(each["shape"], np.dtype(each["dtype"]), key) for key, each in inputs.items()}
        fixed = tf.function(lambda **given: function(**given)).get_concrete_function(**specs)
        converter = tf.lite.TFLiteConverter.from_concrete_functions([fixed], loaded)
    if "dynamic" in form:
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
    if with_flex:
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS, tf.lite.OpsSet.SELECT_TF_OPS]
        converter._experimental_lower_tensor_list_ops = False
        return converter.convert()
    try:
        return converter.convert()
    except ConverterError:
        return convert(name, form, with_flex=True)


def main() -> None:
    cases: list[Json] = [
        {"name": name, "form": form, "file": base64.b64encode(convert(name, form)).decode()} for name, form in CASES
    ]
    text = json.dumps(cases, separators=(",", ":")).replace('{"name"', '\n{"name"')
    (FIXTURES / "tflite_sequences.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
