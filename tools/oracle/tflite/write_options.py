"""Regenerates test/fixtures/tflite_options.json.

python tools/oracle/tflite/write_options.py
"""

import json
from pathlib import Path

import detection_options
import lstm_options
import other_options
import product_options
import stored_options

FIXTURE = Path(__file__).parents[3] / "test/fixtures/tflite_options.json"

if __name__ == "__main__":
    modules = (product_options, other_options, lstm_options, detection_options, stored_options)
    cases = [case for module in modules for case in module.cases() if case]
    FIXTURE.write_text(json.dumps(cases, separators=(",", ":")).replace('{"name"', '\n{"name"') + "\n")
