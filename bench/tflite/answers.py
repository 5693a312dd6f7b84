"""Writes TensorFlow's answers for .tflite files: `answers.py <file> <folder> [<file> <folder> ...]`.

A folder gets case.json, the calls' values as float32, and the file that LiteRT.js is given.
"""

import copy
import json
import sys
from pathlib import Path

import numpy as np
import skimage.data
import tensorflow as tf
from tensorflow.lite.python import schema_py_generated as schema
from tensorflow.lite.tools import flatbuffer_utils

Resolver = tf.lite.experimental.OpResolverType
Details = dict[str, object]

PHOTOS = [skimage.data.astronaut(), skimage.data.chelsea(), skimage.data.coffee(), skimage.data.rocket()]
NOISE_CALLS = 200


def is_image(details: Details) -> bool:
    return len(details["shape"]) == 4 and details["shape"][3] == 3


def sample(details: Details, call: int, random: np.random.Generator) -> np.ndarray:
    """A photo where the input looks like one, and else noise about zero, of another loudness in each call."""
    shape, dtype = details["shape"], details["dtype"]
    low, high = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype in (np.int8, np.uint8, np.int16) else (0, 255)
    if is_image(details):
        shares = tf.image.resize(PHOTOS[call % len(PHOTOS)], shape[1:3], antialias=True).numpy()[None] / 255
        values = shares if dtype == np.float32 else low + shares * (high - low)
    else:
        noise = random.normal(0, 2 ** random.uniform(-7, -2), shape)
        values = noise if dtype == np.float32 else details["quantization"][1] + noise * (high - low)
    return (values if dtype == np.float32 else np.round(values).clip(low, high)).astype(dtype)


def open_file(content: bytes, resolver: Resolver) -> tf.lite.Interpreter:
    interpreter = tf.lite.Interpreter(model_content=content, experimental_op_resolver_type=resolver)
    for each in interpreter.get_input_details():
        # The one open size of a sound model counts its samples.
        if list(each["shape_signature"]) == [-1, -1]:
            interpreter.resize_tensor_input(each["index"], [1, 1760])
    interpreter.allocate_tensors()
    return interpreter


def answers(interpreter: tf.lite.Interpreter, calls: list[list[np.ndarray]]) -> list[list[np.ndarray]]:
    results = []
    for inputs in calls:
        for details, values in zip(interpreter.get_input_details(), inputs, strict=True):
            interpreter.set_tensor(details["index"], values)
        interpreter.invoke()
        results.append([interpreter.get_tensor(each["index"]) for each in interpreter.get_output_details()])
    return results


def ends_of(details: list[Details], named: dict[str, Details], arrays: list[np.ndarray]) -> list[Details]:
    keys = {each["index"]: key for key, each in named.items()}
    return [
        {
            "key": keys.get(each["index"], each["name"]),
            "type": array.dtype.name,
            "shape": array.shape,
            "zeroPoint": each["quantization"][1],
        }
        for each, array in zip(details, arrays, strict=True)
    ]


def for_peer(content: bytes) -> bytes:
    """LiteRT.js takes no open size, and has no int8 tensors. Such ends get the uint8 ones of the converter."""
    model = flatbuffer_utils.convert_bytearray_to_object(content)
    main = model.subgraphs[0]
    ends = [main.tensors[index] for index in [*main.inputs, *main.outputs]]
    if all(end.type != schema.TensorType.INT8 and end.shapeSignature is None for end in ends):
        return content
    for tensor in main.tensors:
        tensor.shapeSignature = None
    code = schema.OperatorCodeT()
    code.builtinCode = code.deprecatedBuiltinCode = schema.BuiltinOperator.QUANTIZE
    model.operatorCodes.append(code)

    def unsigned(index: int, is_input: bool) -> int:
        if main.tensors[index].type != schema.TensorType.INT8:
            return index
        tensor = copy.deepcopy(main.tensors[index])
        tensor.name, tensor.type = tensor.name + b"_uint8", schema.TensorType.UINT8
        tensor.quantization.zeroPoint = tensor.quantization.zeroPoint + 128
        main.tensors.append(tensor)
        added = len(main.tensors) - 1
        operator = schema.OperatorT()
        operator.opcodeIndex = len(model.operatorCodes) - 1
        operator.inputs, operator.outputs = ([added], [index]) if is_input else ([index], [added])
        main.operators.insert(0 if is_input else len(main.operators), operator)
        return added

    main.inputs = [unsigned(index, True) for index in main.inputs]
    main.outputs = [unsigned(index, False) for index in main.outputs]
    model.signatureDefs = None
    return flatbuffer_utils.convert_object_to_bytearray(model)


def form_of(interpreter: tf.lite.Interpreter) -> str:
    """By whether the file has integer weights, and integer values between its layers."""
    tensors = [each for each in interpreter.get_tensor_details() if each["quantization_parameters"]["scales"].size]
    made = {index for op in interpreter._get_ops_details() for index in op["outputs"]}
    if any(each["index"] in made for each in tensors):
        return "integer"
    return "dynamic range" if tensors else "float"


def describe(content: bytes, folder: Path) -> Details:
    try:
        builtin = open_file(content, Resolver.BUILTIN_WITHOUT_DEFAULT_DELEGATES)
    except RuntimeError:
        # Only XNNPACK has MediaPipe's ops, so it stands in.
        builtin = open_file(content, Resolver.AUTO)
    inputs, outputs = builtin.get_input_details(), builtin.get_output_details()
    random = np.random.default_rng(1)
    count = len(PHOTOS) if any(map(is_image, inputs)) else NOISE_CALLS
    calls = [[sample(each, call, random) for each in inputs] for call in range(count)]
    values = {
        "inputs": calls,
        "builtin": answers(builtin, calls),
        "xnnpack": answers(open_file(content, Resolver.AUTO), calls),
    }
    for name, lists in values.items():
        np.concatenate([array.ravel() for arrays in lists for array in arrays]).astype("f4").tofile(folder / name)
    (folder / "ours.tflite").write_bytes(content)
    (folder / "peer.tflite").write_bytes(for_peer(content))
    runner = builtin.get_signature_runner() if len(builtin.get_signature_list()) == 1 else None
    return {
        "form": form_of(builtin),
        "calls": count,
        "inputs": ends_of(inputs, runner.get_input_details() if runner else {}, calls[0]),
        "outputs": ends_of(outputs, runner.get_output_details() if runner else {}, values["builtin"][0]),
    }


def main() -> None:
    for file, folder in zip(sys.argv[1::2], map(Path, sys.argv[2::2]), strict=True):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            case = describe(Path(file).read_bytes(), folder)
        except (RuntimeError, ValueError) as error:
            case = {"refusal": str(error).splitlines()[0]}
        (folder / "case.json").write_text(json.dumps(case))


if __name__ == "__main__":
    main()
