"""Regenerates test/fixtures/tflite_options.json.

python tools/oracle/tflite/write_options.py
"""

import json
from pathlib import Path

import lstm_options
import other_options
import product_options

FIXTURE = Path(__file__).parents[3] / "test/fixtures/tflite_options.json"

if __name__ == "__main__":
    cases = [case for module in (product_options, other_options, lstm_options) for case in module.cases() if case]
    FIXTURE.write_text(json.dumps(cases, separators=(",", ":")).replace('{"name"', '\n{"name"') + "\n")
