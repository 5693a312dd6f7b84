// Reads one signature of a .tflite file into plain objects, and checks that they fit together.
import {quoted, refuse} from '../../errors.js';
import {DEEPEST_CONTROL_FLOW} from '../loops/open_forms.js';
import {BUILTIN_OPS} from './names.js';
import {damaged, pick, Table} from './table.js';
import {isConstant, type LiteTensor, TensorReader} from './tensors.js';

const MOST_OPS = 100_000;

export interface LiteOperator {
  name: string;
  /** An optional input may be absent. */
  inputs: (LiteTensor | undefined)[];
  outputs: LiteTensor[];
  options?: Table;
  customOptions: Uint8Array;
  /** Whether it runs only before the first call. */
  isInitial?: boolean;
  subgraphs: LiteSubgraph[];
}

export interface LiteSubgraph extends Record<'tensors' | 'inputs' | 'outputs', LiteTensor[]> {
  operators: LiteOperator[];
}

export interface LiteModel {
  /** Of the signature. */
  title?: string;
  /** Whether its ends are in the order of their names. */
  isSorted: boolean;
  inputs: [key: string, LiteTensor][];
  outputs: [key: string, LiteTensor][];
  operators: LiteOperator[];
  /** The signature's subgraph, and what the file's metadata says of it. */
  main: LiteSubgraph;
  metadata?: Uint8Array;
  /** Of the file, and of what its constants were expanded to. */
  bytes: number;
}

export function isTflite(bytes: Uint8Array): boolean {
  return String.fromCharCode(...bytes.subarray(4, 8)) === 'TFL3';
}

function opNameOf(code: Table): string {
  const number = Math.max(code.byte(0), code.int(3));
  return BUILTIN_OPS[number] === 'CUSTOM' ? `custom ${code.text(1)}` : (BUILTIN_OPS[number] ?? `builtin op ${number}`);
}

/** By their ops, how many subgraphs the first options name. */
const CALLED: Record<string, number> = {WHILE: 2, IF: 2, CALL_ONCE: 1};

/** A sparse constant is made dense as it is read, so the result of this op is that constant. */
function withoutDensify(operators: LiteOperator[]): LiteOperator[] {
  const densifies = ({name, inputs, outputs}: LiteOperator): boolean =>
    name === 'DENSIFY' && isConstant(inputs[0]) && outputs.length === 1;
  for (const {inputs, outputs} of operators.filter(densifies))
    Object.assign(outputs[0], inputs[0], {name: outputs[0].name});
  return operators.filter(operator => !densifies(operator));
}

/** A subgraph is read anew for each op that calls it, so that each call has its own tensors. */
class SubgraphReader {
  private readonly opNames: string[];
  private readonly subgraphs: Table[];
  private ops = 0;

  constructor(
    root: Table,
    private readonly tensors: TensorReader,
  ) {
    this.opNames = root.tables(1).map(opNameOf);
    this.subgraphs = root.tables(2);
  }

  read(index: number, depth: number): LiteSubgraph {
    if (depth > DEEPEST_CONTROL_FLOW) refuse(`loops and branches are nested more than ${DEEPEST_CONTROL_FLOW} deep`);
    const subgraph = pick(this.subgraphs, index, 'subgraph');
    const tensors = this.tensors.readAll(subgraph);
    const tensorAt = (place: number): LiteTensor => pick(tensors, place, 'tensor');
    const tables = subgraph.tables(3);
    if ((this.ops += tables.length) > MOST_OPS) refuse(`the model has ${this.ops} ops, and the limit is ${MOST_OPS}`);
    const operators = tables.map((table): LiteOperator => {
      const name = pick(this.opNames, table.int(0), 'op code');
      const options = table.table(4);
      return {
        name,
        inputs: table.ints(1).map(place => (place === -1 ? undefined : tensorAt(place))),
        outputs: table.ints(2).map(tensorAt),
        options,
        customOptions: table.bytes(5),
        subgraphs: Array.from({length: CALLED[name] ?? 0}, (_, field) =>
          this.read(options?.int(field) ?? 0, depth + 1),
        ),
      };
    });
    return {
      tensors,
      operators: withoutDensify(operators),
      inputs: subgraph.ints(1).map(tensorAt),
      outputs: subgraph.ints(2).map(tensorAt),
    };
  }
}

function chooseSignature(signatures: Table[], wanted?: string): Table | undefined {
  const keys = signatures.map(each => each.text(2));
  const at = keys.indexOf(wanted ?? (keys.length === 1 ? keys[0] : 'serving_default'));
  if (at >= 0 || (wanted === undefined && keys.length === 0)) return signatures[at];
  const listed = keys.map(quoted).join(', ') || 'none';
  return refuse(
    wanted === undefined
      ? `the model has several signatures. Name one of ${listed}`
      : `the model has no signature ${quoted(wanted)}. It has ${listed}`,
  );
}

export function readLiteModel(bytes: Uint8Array, signatureName?: string): LiteModel {
  if (!isTflite(bytes)) refuse("the file is not a TensorFlow Lite model: it lacks the mark 'TFL3'");
  const root = Table.rootOf(bytes);
  if (root.int(0) !== 3) refuse(`the file has version ${root.int(0)} of the schema, and only version 3 is read`);
  const buffers = root.tables(4).map(buffer => {
    // A large model keeps its weights after the flatbuffer.
    const start = buffer.long(1);
    const length = buffer.long(2);
    if (start > 1 && start + length > bytes.length) damaged('its weights lie past its end');
    return start > 1 ? bytes.subarray(start, start + length) : buffer.bytes(0);
  });
  const signature = chooseSignature(root.tables(7), signatureName);
  const tensors = new TensorReader(buffers, bytes.length);
  const index = signature?.int(4) ?? 0;
  const main = new SubgraphReader(root, tensors).read(index, 0);
  const [inputs, outputs] = [main.inputs, main.outputs].map((own, end): LiteModel['inputs'] =>
    signature
      ? signature
          .tables(end)
          .map((entry): [string, LiteTensor] => [entry.text(0), pick(main.tensors, entry.int(1), 'tensor')])
          .sort(([a], [b]) => (a < b ? -1 : 1))
      : own.map(tensor => [tensor.name, tensor]),
  );
  if (outputs.length === 0) damaged('it has no outputs');
  // A detector's outputs are known by their places.
  const detects = main.operators.some(({name}) => /Detection_PostProcess|NON_MAX/.test(name));
  if (detects) outputs.sort(([, a], [, b]) => main.outputs.indexOf(a) - main.outputs.indexOf(b));
  const operators = main.operators.flatMap(operator =>
    operator.name === 'CALL_ONCE'
      ? operator.subgraphs[0].operators.map(each => ({...each, isInitial: true}))
      : operator,
  );
  const described = index === 0 && root.tables(6).find(entry => entry.text(0) === 'TFLITE_METADATA');
  const metadata = described ? buffers[described.int(1)] : undefined;
  const isSorted = signature !== undefined && !detects;
  return {title: signature?.text(2), isSorted, inputs, outputs, operators, main, metadata, bytes: tensors.bytes};
}
