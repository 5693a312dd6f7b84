"""Writes .tflite files into each model's folder that is named, through TensorFlow's converter."""

import sys
from pathlib import Path

import tensorflow as tf

from steps import Model, Step, read_model


def _compute(step: Step, inputs: list[tf.Tensor]) -> tf.Tensor:
    x = inputs[0]
    match step.op:
        case "conv":
            return tf.nn.bias_add(tf.nn.conv2d(x, step.kernel, step.strides, "SAME"), step.bias)
        case "depthwise":
            assert step.strides
            return tf.nn.bias_add(tf.nn.depthwise_conv2d(x, step.kernel, [1, *step.strides, 1], "SAME"), step.bias)
        case "dense":
            return tf.nn.bias_add(tf.matmul(x, step.kernel), step.bias)
        case "add":
            return x + inputs[1]
        case "multiply":
            return x * inputs[1]
        case "hardSigmoid":
            return tf.nn.relu6(x + 3.0) * (1 / 6)
        case "hardSwish":
            # The converter makes one HARD_SWISH of this form.
            return x * tf.nn.relu6(x + 3.0) * (1 / 6)
        case "concatenate":
            return tf.concat(inputs, 3)
        case "maxPool":
            return tf.nn.max_pool2d(x, step.window, step.strides, "SAME")
        case "mean":
            return tf.reduce_mean(x, [1, 2])
        case "upsample":
            return tf.image.resize(x, step.shape[:2], "nearest")
        case "reshape":
            return tf.reshape(x, [-1, *step.shape])
    raise ValueError(f"no TensorFlow form for {step.op}")


def write_tflite(model: Model, folder: Path) -> None:
    """Writes float.tflite, and int8.tflite, which is integer throughout but takes and gives floats."""

    def forward(image: tf.Tensor) -> tf.Tensor:
        values = {model.steps[0].id: image}
        for step in model.steps[1:]:
            value = _compute(step, [values[source] for source in step.inputs])
            values[step.id] = getattr(tf.nn, step.activation)(value) if step.activation else value
        return values[model.steps[-1].id]

    function = tf.function(forward, autograph=False).get_concrete_function(tf.TensorSpec(model.input_shape))
    (folder / "float.tflite").write_bytes(tf.lite.TFLiteConverter.from_concrete_functions([function]).convert())

    converter = tf.lite.TFLiteConverter.from_concrete_functions([function])
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    converter.representative_dataset = lambda: ([batch] for batch in model.batches)
    (folder / "int8.tflite").write_bytes(converter.convert())


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        write_tflite(read_model(path), path)
