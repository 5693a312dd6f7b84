import type {TensorInfo} from '@tensorflow/tfjs-core';
import type {Implementations} from '../catalogue.js';
import {contract, contractHybrid} from './contraction.js';
import {dilation, dilationFilterGradient, dilationInputGradient} from './dilation.js';
import {fakeQuant, fakeQuantGradient} from './fake_quant.js';
import {negate, reflect, shuffle} from './gather.js';
import type {GpuDevice} from './shader.js';
import {inside, ranged} from './ranged.js';
import * as ranges from './ranges.js';
import {program} from './program/index.js';
import {add, clip, dequantize, quantize, requantize} from './uniform.js';

export const SHADERS: Implementations<TensorInfo, TensorInfo[], [GpuDevice]> = {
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
