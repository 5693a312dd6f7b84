// Loops, branches, and the lists that loops fill. Values cross into them as they are stored.
import {FLOAT, type Ref, refOf} from '../../model/node.js';
import {INNER_VALUE} from '../../model/scans.js';
import {dtypeNumber, jsonDtype} from '../dtypes.js';
import {OPEN_BRANCH, OPEN_LOOP, openBranch, openLoop} from '../loops/open_forms.js';
import type {LiteSubgraph} from './file.js';
import type {LiteTensor} from './tensors.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';
import {storedTypeOf} from './values.js';

/** The ops whose results are a tensor's stored values, and need no rounding. */
export const GIVES_STORED = /^(WHILE|IF|READ_VARIABLE)$/;

function addInnerValue({graph}: OpUse, tensor: LiteTensor): Ref {
  return graph.add(INNER_VALUE, [], {dtype: {type: jsonDtype(dtypeNumber(storedTypeOf(tensor)))}});
}

/** The subgraph's results for these values. */
function call(use: OpUse, {inputs, operators, outputs}: LiteSubgraph, given: Ref[], count: number): Ref[] {
  const {values} = use.context;
  if (inputs.length !== given.length || outputs.length !== count)
    use.malformed('calls a subgraph that does not fit it');
  inputs.forEach((tensor, i) => values.keep(tensor, given[i]));
  if (operators.some(({inputs: read}) => read.some(tensor => tensor?.isVariable)) && use.context.keepsState)
    throw new Unsupported('around an LSTM that keeps its state');
  use.context.translateAll(operators);
  return outputs.map(tensor => values.stored(tensor));
}

/** A size that a turn changes is open, whatever the file records. */
function openChangingSizes([test, body]: LiteSubgraph[]): void {
  body.inputs.forEach((tensor, i) => {
    const after = body.outputs[i]?.shape;
    tensor.shape = tensor.shape?.map((size, axis) => (size === after?.[axis] ? size : -1));
    if (test.inputs[i]) test.inputs[i].shape = tensor.shape;
  });
}

function loop(use: OpUse): Ref[] {
  const {inputs, subgraphs} = use.operator;
  const tensors = inputs.map((_, i) => use.tensor(i));
  const given = tensors.map(tensor => addInnerValue(use, tensor));
  openChangingSizes(subgraphs);
  const [condition] = call(use, subgraphs[0], given, 1);
  const nexts = call(use, subgraphs[1], given, given.length);
  const variables = nexts.map((next, i) => ({first: use.context.values.stored(tensors[i]), given: given[i], next}));
  const node = use.graph.add(OPEN_LOOP, ...openLoop({condition, variables}));
  return given.map((_, i) => refOf(node, i));
}

function branch(use: OpUse): Ref[] {
  const {inputs, outputs, subgraphs} = use.operator;
  const {values} = use.context;
  const operands = inputs.slice(1).map((_, i) => {
    const tensor = use.tensor(i + 1);
    return {first: values.stored(tensor), given: addInnerValue(use, tensor)};
  });
  const given = operands.map(each => each.given);
  const results = subgraphs.map(subgraph => call(use, subgraph, given, outputs.length));
  const node = use.graph.add(OPEN_BRANCH, ...openBranch({condition: use.input(), operands, results}));
  return outputs.map((_, i) => refOf(node, i));
}

/** Keras's layers leave these in a file whose batch size is open. */
function listOp(op: string, inputs: number): Translation {
  return use => {
    const items = op === 'TensorListSetItem' ? use.tensor(2) : use.operator.outputs[0];
    if (!/^(float32|variant)$/.test(items.type)) throw new Unsupported(`of ${items.type}`);
    return use.graph.add(op, use.inputs(inputs), {element_dtype: FLOAT, num_elements: -1});
  };
}

export const CONTROL: Record<string, Translation> = {
  WHILE: loop,
  IF: branch,
  'custom FlexTensorListReserve': listOp('TensorListReserve', 2),
  'custom FlexTensorListSetItem': listOp('TensorListSetItem', 3),
  'custom FlexTensorListStack': listOp('TensorListStack', 2),
};
