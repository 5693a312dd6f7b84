// One error lists all that stops a model, and tells where it could be cut.
import {printable, quoted, refuse} from '../../errors.js';
import type {LiteModel, LiteOperator} from './file.js';
import {isConstant, type LiteTensor} from './tensors.js';

export type Problem = [kind: string, name: string];

const MOST_NAMED = 24;

export function problemOf(name: string): Problem {
  if (name.startsWith('custom Flex')) return ['Flex ops', name.slice(11)];
  if (name.startsWith('custom ')) return ['custom ops', name.slice(7)];
  return ['ops', name];
}

/** The last tensors that come from the inputs with none of the `failed` ops. */
export function lastGoodTensors({inputs, operators, outputs}: LiteModel, failed: Set<LiteOperator>): string[] {
  const fed = new Set<LiteTensor | undefined>(inputs.map(([, tensor]) => tensor));
  const good = new Set<LiteTensor | undefined>();
  const spoiled = new Set<LiteTensor | undefined>();
  const last = new Set<LiteTensor | undefined>();
  for (const operator of operators) {
    const isSpoiled = failed.has(operator) || operator.inputs.some(tensor => spoiled.has(tensor));
    const isFed = operator.inputs.some(tensor => fed.has(tensor) || good.has(tensor));
    if (isSpoiled) for (const tensor of operator.inputs) last.add(tensor);
    if (isSpoiled || isFed) for (const tensor of operator.outputs) (isSpoiled ? spoiled : good).add(tensor);
  }
  for (const [, tensor] of outputs) last.add(tensor);
  return [...last].flatMap(tensor => (tensor?.name && good.has(tensor) && !isConstant(tensor) ? tensor.name : []));
}

export function refuseAll(problems: Problem[], lastGood: string[] = []): never {
  const lines = [...new Set(problems.map(([kind]) => kind))].map(kind => {
    const names = new Set(problems.flatMap(([own, name]) => (own === kind ? [name] : [])));
    return `  ${kind}: ${printable([...names].sort().join(', '))}`;
  });
  const named = lastGood.slice(0, MOST_NAMED).map(quoted).join(', ');
  if (named) lines.push(`To run the net before those, name its last tensors in {outputs} or --outputs: ${named}`);
  return refuse(['the model cannot be converted. It uses', ...lines].join('\n'));
}
