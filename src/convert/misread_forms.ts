import {attributeOf} from './schema.js';
import type {Site} from './site.js';

/** tfjs lowers an equation's case, has no ellipsis, and misplaces an axis that only one of two operands sums. */
function isMisreadEquation(equation: string): boolean {
  const letters = (text: string): Set<string> => new Set(text);
  const sumsAlone =
    equation.includes(',') && [...letters(equation)].some(each => /\w/.test(each) && equation.split(each).length === 2);
  return sumsAlone || equation.includes('...') || letters(equation).size !== letters(equation.toLowerCase()).size;
}

function misreadPooling(site: Site): string | undefined {
  if (site.text('padding') === 'EXPLICIT') return 'with explicit padding';
  const outerSizes = ['ksize', 'strides'].map(name => site.integers(name)).flatMap(sizes => [sizes[0], sizes.at(-1)]);
  return outerSizes.some(size => size !== 1) ? 'across images or channels' : undefined;
}

function misreadHow(site: Site): string | false | undefined {
  const {source} = site;
  const {op} = source;
  const layout = site.text('data_format');
  const exceedsOne = (attribute: string): boolean => site.integers(attribute).some(value => value > 1);
  if (layout.startsWith('NC') && /^(BiasAdd|(Avg|Max)Pool|FusedBatchNorm)/.test(op)) return `in ${layout}`;
  if (/^(Avg|Max)Pool/.test(op)) return misreadPooling(site);
  if (op.startsWith('FusedBatchNorm')) return (attributeOf(source, 'is_training')?.b ?? true) && 'in training mode';
  if (op === 'Conv2DBackpropInput') return exceedsOne('dilations') && 'with dilations';
  if (/^(Depthwise)?Conv/.test(op))
    return exceedsOne('strides') && exceedsOne('dilations') && 'with both strides and dilations';
  if (op === 'Einsum') return isMisreadEquation(site.text('equation')) && `with ${site.text('equation')}`;
  if (op === 'OneHot') return ![-1, site.shapeOf(0)?.length].includes(site.integer('axis', -1)) && 'on an inner axis';
  if (op === 'Select') return site.shapeOf(0)?.length === 1 && (site.shapeOf(1)?.length ?? 1) > 1 && 'of whole rows';
  if (op === 'Mean') return site.onIntegers && 'of integers';
  // tfjs rounds these down, as FloorDiv and FloorMod do.
  return (op === 'Mod' || (op === 'Div' && site.onIntegers)) && 'that rounds towards zero';
}

/** Names a form of an op that tfjs would load, and then compute wrongly or fail on. */
export function misreadForm(site: Site): string | undefined {
  const how = misreadHow(site);
  return how ? `${site.source.op} ${how}` : undefined;
}
