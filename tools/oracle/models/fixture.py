"""What the makers of test/fixtures/saved_models share."""

import json
import shutil
from pathlib import Path

import numpy as np
import tensorflow as tf

FIXTURES = Path(__file__).parents[3] / "test/fixtures/saved_models"

random = np.random.default_rng(1)


def floats(*shape: int) -> np.ndarray:
    return random.uniform(-1, 1, shape).astype(np.float32)


def fresh(name: str) -> str:
    shutil.rmtree(FIXTURES / name, ignore_errors=True)
    return str(FIXTURES / name)


def write_answers(name: str, inputs: dict[str, np.ndarray], outputs: dict[str, np.ndarray]) -> None:
    def stored(tensors: dict[str, np.ndarray]) -> dict[str, object]:
        return {
            key: {"dtype": value.dtype.name, "shape": value.shape, "values": value.flatten().tolist()}
            for key, value in sorted(tensors.items())
        }

    (FIXTURES / name / "expected.json").write_text(json.dumps({"inputs": stored(inputs), "outputs": stored(outputs)}))


def record(name: str, *inputs: np.ndarray) -> None:
    """Loads a SavedModel again and runs it. Inputs go in the order of their names."""
    for extra in ("fingerprint.pb", "keras_metadata.pb", "debug", "assets"):
        path = FIXTURES / name / extra
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    model = tf.saved_model.load(str(FIXTURES / name))
    signature = model.signatures["serving_default"]
    named = dict(zip(sorted(signature.structured_input_signature[1]), inputs, strict=True))
    outputs = signature(**{key: tf.constant(value) for key, value in named.items()})
    write_answers(name, named, {key: value.numpy() for key, value in outputs.items()})
