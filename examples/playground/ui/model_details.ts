import type {Description, OpUse, Port} from '../bring/messages.js';
import {byId, element, tableRow} from './dom.js';

const SUPPLIERS: Record<OpUse['supplier'], string> = {plugin: 'This package', tfjs: 'TensorFlow.js', nobody: 'Missing'};

function portRow({name, dtype = '–', shape}: Port): HTMLElement {
  return tableRow(name, dtype, shape ? `[${shape.map(size => (size < 0 ? '?' : size)).join(', ')}]` : '–');
}

function opRow({op, count, supplier}: OpUse): HTMLElement {
  // On a phone a long name breaks between its words.
  const words = op.split(/(?=[A-Z][a-z])/).flatMap(word => [element('wbr', ''), word]);
  return tableRow(element('span', '', ...words), String(count), element('span', supplier, SUPPLIERS[supplier]));
}

/** Lists a model's inputs, outputs and ops, or hides the lists. */
export function showDetails(description?: Description): void {
  byId('model-details').hidden = !description;
  if (!description) return;
  byId('inputs').replaceChildren(...description.inputs.map(portRow));
  byId('outputs').replaceChildren(...description.outputs.map(portRow));
  byId('ops').replaceChildren(...description.ops.map(opRow));
}
