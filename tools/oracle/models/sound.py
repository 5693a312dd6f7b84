"""A model with spectrograms inside, of a signal whose length is open."""

import tensorflow as tf

from fixture import floats, fresh, record


class Spectrograms(tf.Module):
    @tf.function(input_signature=[tf.TensorSpec([None, None], name="wave")])
    def serve(self, wave: tf.Tensor) -> dict[str, tf.Tensor]:
        spectra = tf.signal.stft(wave, 100, 40)
        mel = tf.signal.linear_to_mel_weight_matrix(8, 65, 8000)
        # Lengths that are no power of two, one of them a prime.
        frames = tf.signal.stft(wave, 60, 50, 60, pad_end=True)
        prime = tf.signal.rfft(wave, [13])
        product = tf.transpose(prime * prime + tf.cast(wave[:, :7], tf.complex64))
        return {
            "mel": tf.math.log(tf.abs(spectra) @ mel + 1),
            "real": tf.math.real(frames) / 8,
            "imaginary": tf.math.imag(frames) / 8,
            "product": tf.math.imag(product) / 8,
            "sizes": tf.shape(spectra),
        }


def main() -> None:
    module = Spectrograms()
    tf.saved_model.save(module, fresh("spectrogram"), module.serve)
    record("spectrogram", floats(2, 190))


if __name__ == "__main__":
    main()
