"""Reads a folded model, as bench/models/tfjs_files.ts writes it."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass
class Step:
    """See Step in fold.ts."""

    op: str
    id: int
    inputs: list[int]
    shape: list[int]
    strides: list[int] | None = None
    window: list[int] | None = None
    kernel: np.ndarray | None = None
    bias: np.ndarray | None = None
    activation: str | None = None


@dataclass
class Model:
    steps: list[Step]
    input_shape: list[int]
    batches: np.ndarray


def read_model(folder: Path) -> Model:
    description = json.loads((folder / "steps.json").read_text())
    weights = np.fromfile(folder / "steps.bin", np.float32)
    start = 0
    for step in description["steps"]:
        for key in ("kernel", "bias"):
            if key in step:
                end = start + int(np.prod(step[key]))
                step[key] = weights[start:end].reshape(step[key])
                start = end
    shape = description["inputShape"]
    batches = np.fromfile(folder / "samples.bin", np.float32).reshape(-1, *shape)
    return Model([Step(**step) for step in description["steps"]], shape, batches)
