"""Writes test/fixtures/stock_ops: TensorFlow's answers for each stock op that the converter accepts."""

import json
import os
from pathlib import Path

# oneDNN replaces kernels with its own, which differ by machine.
os.environ["TF_ENABLE_ONEDNN_OPTS"] = "0"

import elementwise
import images
import layout
import reductions
from recorder import recorded

FIXTURES = Path(__file__).parents[3] / "test/fixtures/stock_ops"


def main() -> None:
    FIXTURES.mkdir(exist_ok=True)
    for topic in (elementwise, reductions, layout, images):
        topic.record()
    lines = [json.dumps({"op": op, **recorded[op]}, separators=(",", ":")) for op in sorted(recorded)]
    (FIXTURES / "cases.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
