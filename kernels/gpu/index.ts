import type {TensorInfo} from '@tensorflow/tfjs-core';
import {PROGRAM_OP} from '../program/fields.js';
import type {Implementations} from '../shared/catalogue.js';
import {fail} from '../shared/checks.js';
import {contract, contractHybrid} from './contraction.js';
import {dilation, dilationFilterGradient, dilationInputGradient} from './dilation.js';
import {fakeQuant, fakeQuantGradient} from './fake_quant.js';
import {negate, reflect, shuffle} from './gather.js';
import type {Gpu} from './program.js';
import * as ranges from './ranges.js';
import {add, clip, dequantize, quantize, requantize} from './uniform.js';

export const PROGRAMS: Implementations<TensorInfo, TensorInfo[], [Gpu]> = {
  fakeQuant,
  fakeQuantGradient,
  quantize,
  dequantize,
  requantize,
  clip,
  add,
  contract,
  contractHybrid,
  shuffle,
  dilation,
  dilationInputGradient,
  dilationFilterGradient,
  negate,
  reflect,
  ...ranges,
  program: () => fail(PROGRAM_OP, 'a program runs on the host'),
};
