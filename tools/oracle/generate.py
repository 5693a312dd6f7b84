"""Regenerates test/fixtures/ops and test/fixtures/core_model from TensorFlow's kernels.

pip install -r tools/oracle/requirements.txt && python tools/oracle/generate.py
"""

import json
import os
from pathlib import Path

# On some processors oneDNN replaces QuantizeV2 and Dequantize, with kernels that lack most modes.
os.environ["TF_ENABLE_ONEDNN_OPTS"] = "0"

import numpy as np

import add
import convolution
import core_model
import dot
import fake_quant
import morphology
import ranged
import shuffle
import uniform

FIXTURES = Path(__file__).resolve().parents[2] / "test" / "fixtures"


def main() -> None:
    (FIXTURES / "ops").mkdir(parents=True, exist_ok=True)
    for family in (fake_quant, uniform, add, dot, convolution, shuffle, morphology, ranged):
        # One generator for each family, so that a new case changes only its own file.
        cases = list(family.cases(np.random.default_rng(0)))
        lines = ",\n".join(json.dumps(case, separators=(",", ":"), sort_keys=True) for case in cases)
        (FIXTURES / "ops" / f"{family.__name__}.json").write_text(f"[\n{lines}\n]\n")
        print(f"{family.__name__}: {len(cases)} cases")
    core_model.write(FIXTURES / "core_model", np.random.default_rng(0))


if __name__ == "__main__":
    main()
