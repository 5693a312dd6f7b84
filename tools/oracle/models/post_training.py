"""A net with convolution, depthwise convolution and dense layers, through TensorFlow's own quantizer."""

import tempfile

import tensorflow as tf
from tensorflow.compiler.mlir.quantization.tensorflow import quantization_options_pb2 as options_pb2
from tensorflow.compiler.mlir.quantization.tensorflow.python import quantize_model

from fixture import floats, fresh, record


class Net(tf.Module):
    def __init__(self) -> None:
        shapes = [(3, 3, 3, 8), (8,), (3, 3, 8, 1), (8,), (128, 10), (10,)]
        self.parameters = [tf.Variable(floats(*shape) * 0.3) for shape in shapes]

    @tf.function(input_signature=[tf.TensorSpec([2, 8, 8, 3], name="image")])
    def __call__(self, image: tf.Tensor) -> dict[str, tf.Tensor]:
        conv, conv_bias, depthwise, depthwise_bias, dense, dense_bias = self.parameters
        x = tf.nn.relu(tf.nn.bias_add(tf.nn.conv2d(image, conv, 1, "SAME"), conv_bias))
        x = tf.nn.relu6(tf.nn.bias_add(tf.nn.depthwise_conv2d(x, depthwise, [1, 2, 2, 1], "SAME"), depthwise_bias))
        return {"logits": tf.nn.bias_add(tf.matmul(tf.reshape(x, [2, 128]), dense), dense_bias)}


def main() -> None:
    methods = options_pb2.QuantizationMethod
    samples = [{"image": floats(2, 8, 8, 3)} for _ in range(16)]
    with tempfile.TemporaryDirectory() as source:
        net = Net()
        tf.saved_model.save(net, source, signatures=net.__call__)
        for name, method in (
            ("dynamic_range", methods.METHOD_DYNAMIC_RANGE_INT8),
            ("static_range", methods.METHOD_STATIC_RANGE_INT8),
        ):
            options = options_pb2.QuantizationOptions(
                quantization_method=methods(preset_method=method),
                op_set=options_pb2.UNIFORM_QUANTIZED,
                min_num_elements_for_weights=1,
                enable_per_channel_quantization=name == "dynamic_range",
            )
            quantize_model.quantize(source, fresh(name), options, samples if name == "static_range" else None)
            record(name, floats(2, 8, 8, 3))


if __name__ == "__main__":
    main()
