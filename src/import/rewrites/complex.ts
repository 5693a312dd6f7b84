import type {Rewrite, Site, Value} from './site.js';
import {cast, range, reshape} from './expressions.js';

function parts(site: Site, z: Value): Value[] {
  return ['Real', 'Imag'].map(op => site.add(op, [z]));
}

/** tfjs wants the parts in one shape. */
function complex(site: Site): Value {
  const shapes = site.inputs.map(part => site.add('Shape', [part]));
  const shape = site.add('BroadcastArgs', shapes);
  const whole = site.inputs.map(part => site.add('BroadcastTo', [part, shape]));
  return site.add('Complex', whole);
}

/** cpu broadcasts complex operands wrongly, so this works on their parts. */
function arithmetic(site: Site): Value | undefined {
  if (site.dtype()?.tfjs !== 'complex64') return undefined;
  const [[a, b], [c, d]] = [0, 1].map(i => parts(site, site.inputs[i]));
  if (site.op !== 'Mul') return site.add('Complex', [site.add(site.op, [a, c]), site.add(site.op, [b, d])]);
  const times = (x: Value, y: Value): Value => site.add('Mul', [x, y]);
  return site.add('Complex', [
    site.add('Sub', [times(a, c), times(b, d)]),
    site.add('AddV2', [times(a, d), times(b, c)]),
  ]);
}

/** tfjs ignores the length. TensorFlow requires at least that many values. */
function rfft(site: Site): Value {
  const [x, length] = site.inputs;
  const positions = range(site, reshape(site, length, []));
  return site.add('RFFT', [site.add('GatherV2', [x, positions, site.constant(-1)]), length]);
}

/** tfjs ignores the length and loses the rank, so this mirrors the spectrum itself. */
function irfft(site: Site): Value {
  const length = reshape(site, site.inputs[1], []);
  const forward = range(site, length);
  const backward = site.add('Sub', [length, forward]);
  const positions = site.add('Minimum', [forward, backward]);
  const [real, imaginary] = parts(site, site.inputs[0]).map(part =>
    site.add('GatherV2', [part, positions, site.constant(-1)]),
  );
  const signs = site.add('Sign', [cast(site, site.add('Sub', [backward, forward]), 'float32')]);
  return site.add('Real', [site.add('IFFT', [site.add('Complex', [real, site.add('Mul', [imaginary, signs])])])]);
}

export const COMPLEX: Record<string, Rewrite> = {
  Add: arithmetic,
  AddV2: arithmetic,
  Complex: complex,
  IRFFT: irfft,
  Mul: arithmetic,
  RFFT: rfft,
  Sub: arithmetic,
};
