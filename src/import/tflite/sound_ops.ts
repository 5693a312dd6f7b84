// The ops of a spectrogram. ../split_spectra makes their complex values real.
import type {Ref} from '../../model/node.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';

/** Adds `count` zeros to the last axis, whatever the rank. */
function withZeros(use: OpUse, x: Ref, count: number): Ref {
  const {graph} = use;
  const joined = (parts: Ref[], axis: number): Ref => graph.add('ConcatV2', [...parts, graph.ints([axis], [])], {N: 2});
  const zeros = use.emit('Fill', [joined([use.sizes(x, 0, -1), graph.ints([count])], 0), graph.scalar(0)]);
  return joined([x, zeros], -1);
}

/** The converter spells every transform of one axis as this, with one row. The input is cut or filled to fit. */
function transform(use: OpUse): Ref {
  const {graph} = use;
  const [rows, length] = graph.list(use.input(1)) ?? [];
  if (length === undefined) throw new Unsupported('with a computed length');
  if (rows !== 1) throw new Unsupported('over two axes');
  const {shape} = use.tensor(0);
  if (length < 1 || (shape && shape.length < 2)) use.malformed(`has a length of ${length}, or too few axes`);
  const first = [use.input(), graph.operandInts([0]), graph.ints([-2], [])];
  const row = shape?.at(-2) === 1 ? use.input() : use.emit('GatherV2', first);
  const isLongEnough = (shape?.at(-1) ?? -1) >= length;
  return use.emit('RFFT', [isLongEnough ? row : withZeros(use, row, length), graph.ints([length])]);
}

export const SOUND: Record<string, Translation> = {
  RFFT2D: transform,
  COMPLEX_ABS: use => use.emit('ComplexAbs', use.inputs(1)),
  REAL: use => use.emit('Real', use.inputs(1)),
  IMAG: use => use.emit('Imag', use.inputs(1)),
};
