// The variables of a streaming model. A call recalls each at its start, and keeps all at its end.
import {GIVES_FLOATS} from '../../model/facts/facts.js';
import type {Graph} from '../../model/graph.js';
import {type Ref, refOf} from '../../model/node.js';
import {GIVEN_LEVELS} from '../../model/quantization.js';
import {KEEP_NODE, RECALL_NODE} from '../../nodes/state_nodes.js';
import type {LiteOperator} from './file.js';
import type {LiteTensor} from './tensors.js';

/** By its handle. Each subgraph has handles of its own. */
export function variableNames(operators: LiteOperator[]): Map<LiteTensor | undefined, string> {
  const handles = operators.filter(({name, outputs}) => name === 'VAR_HANDLE' && outputs.length === 1);
  return new Map(
    handles.map(({outputs, options}) => [outputs[0], JSON.stringify([options?.text(0), options?.text(1)])]),
  );
}

/** A variable goes by its name, or for an LSTM by its tensor. Its values are as they are stored. */
type Variable = string | LiteTensor;

export class Variables {
  private readonly firsts = new Map<Variable, Ref>();
  private readonly latest = new Map<Variable, Ref>();
  /** In the order of their slots. */
  private readonly recalled: Variable[] = [];
  private owner?: Ref;

  constructor(private readonly graph: Graph) {}

  setFirst(variable: Variable, value: Ref): void {
    this.firsts.set(variable, value);
  }

  firstOf(variable: Variable): Ref | undefined {
    return this.firsts.get(variable);
  }

  set(variable: Variable, value: Ref): void {
    this.latest.set(variable, value);
  }

  /** Nothing if it has no value yet. */
  get(variable: Variable, like: Pick<LiteTensor, 'type' | 'quantization'>): Ref | undefined {
    const {graph, latest} = this;
    const first = this.firsts.get(variable);
    if (first && !latest.has(variable)) {
      this.owner ??= graph.scalar(0);
      const marks = {
        ...(like.type === 'float32' && {[GIVES_FLOATS]: true}),
        ...(like.quantization && {[GIVEN_LEVELS]: true}),
      };
      latest.set(variable, graph.add(RECALL_NODE, [this.owner, first], {slot: this.recalled.length, ...marks}));
      this.recalled.push(variable);
    }
    return latest.get(variable);
  }

  /** The same outputs, once the state is kept. */
  keepBefore(outputs: Ref[]): Ref[] {
    if (!this.owner) return outputs;
    const values = this.recalled.map(variable => this.latest.get(variable)!);
    const node = this.graph.add(KEEP_NODE, [this.owner, ...values, ...outputs], {slots: values.length});
    return outputs.map((_, i) => refOf(node, i));
  }
}
