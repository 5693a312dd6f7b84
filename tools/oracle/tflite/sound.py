"""Spectrograms. The interpreter takes only lengths that are powers of two."""

from collections.abc import Iterator

import tensorflow as tf

from tflite_recorder import Json, convert, record, weights


def cases() -> Iterator[Json]:
    mel = tf.abs(weights(33, 8))

    def parts(x: tf.Tensor) -> list[tf.Tensor]:
        spectrum = tf.signal.rfft(x)
        return [tf.math.real(spectrum), tf.math.imag(spectrum)]

    functions = {
        "a mel spectrogram": (lambda x: tf.math.log(tf.abs(tf.signal.stft(x, 50, 20)) @ mel + 1), [2, 130]),
        "a spectrum's parts": (parts, [2, 3, 256]),
        "a spectrum of 2 values": (parts, [3, 2]),
        "a spectrum in an open batch": (lambda x: tf.abs(tf.signal.rfft(x)), [None, 32]),
        "a spectrum of a longer signal": (lambda x: tf.abs(tf.signal.rfft(x, [16])), [2, 21]),
        "a spectrum of a shorter signal": (lambda x: tf.abs(tf.signal.rfft(x, [16])), [11]),
    }
    for name, (function, shape) in functions.items():
        yield record(f"{name}, float32", convert(function, [shape], "float32"))


def files() -> dict[str, bytes]:
    return {
        "complexOutput": convert(tf.signal.rfft, [[2, 8]], "float32"),
        "twoAxes": convert(lambda x: tf.abs(tf.signal.rfft2d(x)), [[4, 8]], "float32"),
    }
