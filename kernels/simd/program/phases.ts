import type {SpreadWindow} from '../../shared/contraction.js';
import type {Window} from '../../shared/window.js';

/**
 * A transposed convolution is several ordinary ones, each with every `step`th tap, for every `step`th output.
 * Any other has one phase. `padBefore` may be negative, and a tap past the kernel's end has no weights.
 */
export interface Phase extends Window {
  firstTap: number;
  firstOut: number;
  step: number;
}

export function phasesOf(window: SpreadWindow): Phase[] {
  const {spread: step, taps, padBefore, outSize} = window;
  return Array.from({length: Math.min(step, outSize)}, (_, firstOut) => {
    const firstTap = (((padBefore - firstOut) % step) + step) % step;
    return {
      ...window,
      taps: Math.max(1, Math.ceil((taps - firstTap) / step)),
      padBefore: (padBefore - firstOut - firstTap) / step,
      outSize: Math.ceil((outSize - firstOut) / step),
      firstTap,
      firstOut,
      step,
    };
  });
}
