import {link} from '../../kernels/simd/link.js';
import {newParts, traitsOf} from '../../kernels/simd/module.js';

export function relaxedTraits() {
  const {relaxed} = link(newParts({relaxed: true}), 0);
  return relaxed && traitsOf(relaxed);
}
