// Neighbouring pixels are alike, and channels rise together. So what a feature loses to rounding is mostly the sum of
// its weights' errors, which rounding a few of them the other way cancels. The idea is SQuant's (Guo et al., 2022).

/** The index of the greatest of `valueOf`, from `first` in strides. */
function greatest(first: number, end: number, stride: number, valueOf: (index: number) => number): number {
  let best = first;
  let most = -Infinity;
  for (let index = first; index < end; index += stride) {
    const value = valueOf(index);
    if (value > most) [best, most] = [index, value];
  }
  return best;
}

/**
 * Rounds one feature's weights, which are in steps and laid out as [tap, channel]. Each goes to a neighbouring
 * whole number. Their errors add up to at most a half, and those of each channel to less than one.
 */
export function roundBalanced(steps: Float32Array, channels: number): Float32Array {
  const levels = steps.map(Math.round);
  const errors = new Float64Array(channels);
  for (let i = 0; i < steps.length; i++) errors[i % channels] += levels[i] - steps[i];
  const mend = (channel: number): void => {
    const sign = Math.sign(errors[channel]);
    levels[greatest(channel, steps.length, channels, i => sign * (levels[i] - steps[i]))] -= sign;
    errors[channel] -= sign;
  };
  for (let channel = 0; channel < channels; channel++) while (Math.abs(errors[channel]) > 0.5) mend(channel);

  const total = errors.reduce((sum, error) => sum + error);
  for (let left = Math.abs(total); left > 0.5; left--)
    mend(greatest(0, channels, 1, channel => Math.sign(total) * errors[channel]));
  return levels;
}
