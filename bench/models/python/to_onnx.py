"""Writes an int8 ONNX file into each model's folder that is named, through onnxruntime's static quantizer."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static

from steps import Model, Step, read_model


class OnnxGraph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def node(self, op: str, inputs: list[str], **attributes: Any) -> str:
        name = f"{op}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(op, inputs, [name], name, **attributes))
        return name

    def constant(self, values: Any, dtype: type = np.float32) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name


def _same_padding(step: Step, window: list[int], input_shape: list[int]) -> dict[str, Any]:
    assert step.strides
    totals = [max(0, (step.shape[i] - 1) * step.strides[i] + window[i] - input_shape[i]) for i in range(2)]
    pads = [total // 2 for total in totals] + [total - total // 2 for total in totals]
    return {"kernel_shape": window, "strides": step.strides, "pads": pads}


def _write(graph: OnnxGraph, step: Step, inputs: list[str], input_shape: list[int]) -> str:
    x = inputs[0]
    match step.op:
        case "conv" | "depthwise":
            assert step.kernel is not None
            order, groups = ((3, 2, 0, 1), 1) if step.op == "conv" else ((2, 3, 0, 1), step.shape[2])
            weights = [graph.constant(step.kernel.transpose(order)), graph.constant(step.bias)]
            window = _same_padding(step, list(step.kernel.shape[:2]), input_shape)
            return graph.node("Conv", [x, *weights], group=groups, **window)
        case "dense":
            assert step.kernel is not None
            return graph.node("Gemm", [x, graph.constant(step.kernel.T), graph.constant(step.bias)], transB=1)
        case "add":
            return graph.node("Add", inputs)
        case "multiply":
            return graph.node("Mul", inputs)
        case "hardSigmoid":
            return graph.node("HardSigmoid", inputs, alpha=1 / 6)
        case "hardSwish":
            return graph.node("Mul", [x, graph.node("HardSigmoid", inputs, alpha=1 / 6)])
        case "concatenate":
            return graph.node("Concat", inputs, axis=1)
        case "maxPool":
            assert step.window
            return graph.node("MaxPool", inputs, **_same_padding(step, step.window, input_shape))
        case "mean":
            pooled = graph.node("GlobalAveragePool", inputs)
            return graph.node("Reshape", [pooled, graph.constant([-1, *step.shape], np.int64)])
        case "upsample":
            scales = graph.constant([1, 1, step.shape[0] / input_shape[0], step.shape[1] / input_shape[1]])
            modes = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
            return graph.node("Resize", [x, "", scales], **modes)
        case "reshape":
            return graph.node("Reshape", [x, graph.constant([-1, step.shape[2], *step.shape[:2]], np.int64)])
    raise ValueError(f"no ONNX form for {step.op}")


def _float_model(model: Model) -> onnx.ModelProto:
    """Channels come last at both ends, as for the other runtimes. So they do in onnxruntime's integer kernels."""
    graph = OnnxGraph()
    shapes = {step.id: step.shape for step in model.steps}
    values = {model.steps[0].id: graph.node("Transpose", ["image"], perm=[0, 3, 1, 2])}
    for step in model.steps[1:]:
        value = _write(graph, step, [values[source] for source in step.inputs], shapes[step.inputs[0]])
        if step.activation == "relu":
            value = graph.node("Relu", [value])
        elif step.activation == "relu6":
            value = graph.node("Clip", [value, graph.constant(0), graph.constant(6)])
        values[step.id] = value
    output_shape = [model.input_shape[0], *model.steps[-1].shape]
    if len(output_shape) == 4:
        value = graph.node("Transpose", [value], perm=[0, 2, 3, 1])
    inputs = [helper.make_tensor_value_info("image", onnx.TensorProto.FLOAT, model.input_shape)]
    outputs = [helper.make_tensor_value_info(value, onnx.TensorProto.FLOAT, output_shape)]
    proto = helper.make_graph(graph.nodes, "model", inputs, outputs, graph.constants)
    return helper.make_model(proto, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])


class _Batches(CalibrationDataReader):
    def __init__(self, model: Model) -> None:
        self.feeds = ({"image": batch} for batch in model.batches)

    def get_next(self) -> dict[str, np.ndarray] | None:
        return next(self.feeds, None)


def write_onnx(model: Model, folder: Path) -> None:
    """Writes int8.onnx, with integer operators, unsigned activations, and signed weights scaled by channel."""
    with TemporaryDirectory() as scratch:
        source = Path(scratch) / "float.onnx"
        onnx.save(_float_model(model), source)
        quantize_static(
            source,
            folder / "int8.onnx",
            _Batches(model),
            quant_format=QuantFormat.QOperator,
            per_channel=True,
            activation_type=QuantType.QUInt8,
            weight_type=QuantType.QInt8,
        )


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        write_onnx(read_model(path), path)
