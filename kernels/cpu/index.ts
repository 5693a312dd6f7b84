import {add} from './add.js';
import {contract, contractHybrid} from './contraction.js';
import {dilation} from './dilation.js';
import {dilationFilterGradient, dilationInputGradient} from './dilation_gradients.js';
import {negate, reflect} from './erosion.js';
import {fakeQuant, fakeQuantGradient} from './fake_quant.js';
import {program} from './program/index.js';
import {inside, ranged} from './ranged.js';
import * as ranges from './ranges.js';
import {shuffle} from './shuffle.js';
import {clip, dequantize, quantize, requantize} from './uniform.js';
import type {Implementations} from '../catalogue.js';
import type {HostTensor, Values} from '../shared/kernel_spec.js';

export const LOOPS: Implementations<HostTensor, Values[]> = {
  fakeQuant,
  fakeQuantGradient,
  quantize,
  dequantize,
  requantize,
  clip,
  add,
  ranged,
  inside,
  contract,
  contractHybrid,
  shuffle,
  dilation,
  dilationInputGradient,
  dilationFilterGradient,
  negate,
  reflect,
  ...ranges,
  program,
};
