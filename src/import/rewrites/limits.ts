// The forms of accepted ops that no rewrite mends.
import {COMPLEX_OPS, STRING_OPS} from '../op_tables.js';
import {parseEquation} from './einsum.js';
import {FUSIONS} from './fused.js';
import type {Site} from './site.js';
import {isInteger} from './expressions.js';

type Reason = string | false | undefined;

function refusedType(site: Site): Reason {
  const type = site.dtype()?.tfjs;
  if (type === 'string') return !STRING_OPS.has(site.op) && 'of strings';
  if (type === 'complex64') return !COMPLEX_OPS.has(site.op) && 'of complex numbers';
  return type === 'int32' && /^(Div$|Mean|EuclideanNorm|(Depthwise)?Conv|ImageProj)/.test(site.op) && 'of integers';
}

function refusedPooling(site: Site): Reason {
  if (site.text('padding') === 'EXPLICIT') return 'with explicit padding';
  const channels = site.text('data_format').startsWith('NC') ? 1 : -1;
  const outer = ['ksize', 'strides'].map(name => site.integers(name)).flatMap(sizes => [sizes[0], sizes.at(channels)]);
  return outer.some(size => size !== 1) && 'across images or channels';
}

function refusedBitcast(site: Site): Reason {
  const from = site.dtype();
  const to = site.dtype('type');
  return (
    (!from || from.tfjs !== to?.tfjs || from.storage !== to.storage) && 'between types that are stored differently'
  );
}

/** tfjs lowers the case of an attribute, and reads its bytes as Latin-1. */
function refusedText(site: Site, attributes: string[]): Reason {
  return attributes.some(name => /[A-Z\x80-\uffff]/.test(site.text(name))) && 'with capitals or text beyond ASCII';
}

function refusedReplacement(site: Site): Reason {
  const differs = /[\\$]/.test(site.text('rewrite')) || /\[:|\(\?[^:]|\\[pz]|\\x\{/.test(site.text('pattern'));
  return differs ? 'with syntax that JavaScript reads otherwise' : refusedText(site, ['pattern', 'rewrite']);
}

function refusedAttributes(site: Site): Reason {
  const {op} = site;
  if (site.text('data_format') === 'NCHW_VECT_C' && /Pool|Conv2D/.test(op)) return 'in NCHW_VECT_C';
  if (op.startsWith('_Fused') && !FUSIONS.test(site.texts('fused_ops').join()))
    return `with ${site.texts('fused_ops').join(' and ')}`;
  if (/^(Avg|Max)Pool/.test(op)) return refusedPooling(site);
  if (op === 'Bitcast') return refusedBitcast(site);
  if (op === 'StaticRegexReplace') return refusedReplacement(site);
  if (op === 'StringNGrams') return refusedText(site, ['separator', 'left_pad', 'right_pad']);
  const equation = op === 'Einsum' && parseEquation(site);
  return typeof equation === 'string' && `${site.text('equation')} ${equation}`;
}

/** Names a form that tfjs would load, and then compute wrongly or fail on. */
export function refusedForm(site: Site): string | undefined {
  const reason = refusedType(site) || refusedAttributes(site);
  return reason ? `${site.op} ${reason}` : undefined;
}

/** Names a form that the stock cpu kernel computes wrongly, and the other backends get right. */
export function formBeyondCpu(site: Site): string | undefined {
  const mayBeSeveral = site.op === 'ImageProjectiveTransformV3' && site.shapeOf(site.inputs[0])?.[0] !== 1;
  return mayBeSeveral ? `${site.op} of several images at once` : undefined;
}

/** Names a form that is right on cpu, and that stock wasm kernels lack or compute wrongly. */
export function formBeyondWasm(site: Site): string | undefined {
  const {op} = site;
  if (site.dtype()?.tfjs === 'string' && /Equal|Fill|GatherNd|SparseToDense|StridedSlice|Tile/.test(op))
    return `${op} of strings`;
  if (isInteger(site) && /^((Batch)?MatMul|Einsum|MaxPool)/.test(op)) return `${op} of integers`;
  if (op === 'CropAndResize' && site.text('method') === 'nearest') return `${op} by the nearest pixel`;
  if (op === 'ImageProjectiveTransformV3' && /REFLECT|WRAP/.test(site.text('fill_mode')))
    return `${op} with ${site.text('fill_mode')}`;
  return op === 'MaxPoolWithArgmax' || op === 'StaticRegexReplace' ? op : undefined;
}
