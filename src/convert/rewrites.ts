import {dtypeOf} from './dtypes.js';
import type {JsonNode, OutputGraph} from './output_graph.js';
import {attributeOf, type Node, textOf} from './schema.js';
import {scalarWeight} from './weights.js';

/** Turns `node`, whose inputs are in place, into ops that tfjs has. */
type Rewrite = (node: JsonNode, graph: OutputGraph, source: Node) => Pick<JsonNode, 'op'> & Partial<JsonNode>;

function one(graph: OutputGraph, {name}: JsonNode): string {
  return graph.addWeight(`${name}/one`, scalarWeight(1, 'float32'));
}

const REWRITES = new Map<string, Rewrite>([
  ['BatchMatMulV3', () => ({op: 'BatchMatMulV2'})],
  ['Inv', () => ({op: 'Reciprocal'})],
  [
    'Erfc',
    (node, graph) => ({op: 'Sub', input: [one(graph, node), graph.add(`${node.name}/Erf`, 'Erf', node.input).name]}),
  ],
  [
    'Softsign',
    (node, graph) => {
      const size = graph.add(`${node.name}/Abs`, 'Abs', node.input);
      return {
        op: 'RealDiv',
        input: [node.input[0], graph.add(`${node.name}/Add`, 'AddV2', [size.name, one(graph, node)]).name],
      };
    },
  ],
  [
    'ResourceGather',
    ({name, input}, graph, source) => {
      const axis = scalarWeight(Number(attributeOf(source, 'batch_dims')?.i ?? 0), 'int32');
      return {op: 'GatherV2', input: [...input, graph.addWeight(`${name}/axis`, axis)]};
    },
  ],
]);

/** Between int8 and qint8, say, a Bitcast changes nothing. */
function keepsValues(node: Node): boolean {
  const [from, to] = ['T', 'type'].map(name => dtypeOf(attributeOf(node, name)?.type));
  return from?.tfjs === 'int32' && to?.tfjs === 'int32' && from.storage === to.storage;
}

export function rewriteOf(node: Node): Rewrite | undefined {
  return node.op === 'Bitcast' && keepsValues(node) ? () => ({op: 'Identity'}) : REWRITES.get(node.op);
}

/** Names a form of an op that tfjs would accept and then compute wrongly. */
export function misreadForm(node: Node): string | undefined {
  const {op} = node;
  const layout = textOf(attributeOf(node, 'data_format')?.s);
  if (layout.startsWith('NC') && /^(BiasAdd|(Avg|Max)Pool|FusedBatchNorm)/.test(op)) return `${op} in ${layout}`;
  if (op.startsWith('FusedBatchNorm') && (attributeOf(node, 'is_training')?.b ?? true)) return `${op} in training mode`;
  const equation = textOf(attributeOf(node, 'equation')?.s);
  // tfjs lowers the case of an equation, and has no ellipsis.
  const letters = (text: string): number => new Set(text).size;
  if (op === 'Einsum' && (equation.includes('...') || letters(equation) !== letters(equation.toLowerCase())))
    return `Einsum with ${equation}`;
  return undefined;
}
