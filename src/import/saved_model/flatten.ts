import type {Model} from '../../model/artifacts.js';
import {Graph} from '../../model/graph.js';
import type {Attributes, Node as Copy} from '../../model/node.js';
import {mendStockOps} from '../../model/passes/mend_stock_ops.js';
import {INNER_VALUE} from '../../model/scans.js';
import {jsonAttributes, jsonShape, withDefaults} from './json_attributes.js';
import {Caveats} from '../caveats.js';
import {dtypeOf, jsonDtype} from '../dtypes.js';
import {quoted, refuse} from '../../errors.js';
import {checkGiven, NodeSite} from './node_site.js';
import {closeControlFlow} from '../loops/close.js';
import {openFormOf, openOpOf} from './control_flow.js';
import {lowerKerasInt8} from './keras_int8.js';
import {ACCEPTED_OPS, LIST_OPS} from '../op_tables.js';
import {Problems} from './problems.js';
import {rewrite} from '../rewrites/index.js';
import {refusedForm} from '../rewrites/limits.js';
import type {Site} from '../rewrites/site.js';
import {hasComplexValues, splitSpectra} from '../split_spectra.js';
import {attributeOf, type Node, sizesOf} from './schema.js';
import {dataInputs, type Output, type Scope, Scopes} from './scopes.js';
import type {Endpoint, SourceModel} from './source_model.js';
import {checkpointKeys, VARIABLE_OPS, variableName} from './variables.js';
import {constantWeight} from './constants.js';

export interface FlatModel extends Model {
  caveats: Caveats;
}

function withIndex(name: string): string {
  return name.includes(':') ? name : `${name}:0`;
}

function recordedShape({node, index}: Output): number[] | undefined {
  const shape =
    node.op === 'Placeholder' || node.op === INNER_VALUE
      ? attributeOf(node, 'shape')?.shape
      : attributeOf(node, '_output_shapes')?.list?.shape[index];
  return shape && !shape.unknownRank ? sizesOf(shape) : undefined;
}

/** Copies what the outputs need, and nothing else, into one graph with no functions or variables. */
class Flattener {
  readonly graph = new Graph();
  readonly caveats = new Caveats();
  private readonly problems = new Problems();
  private readonly scopes: Scopes;
  private readonly definitions;
  private readonly placeholders = new Map<string, string>();
  private readonly copies = new Map<Scope, Map<Node, string>>();
  /** A constant by its node and a variable by its name, so that each is stored once. */
  private readonly weights = new Map<Node | string, string>();
  private readonly unwired: [Scope, Node, Copy][] = [];
  /** The op that computes a value in the source, before any rewrite. */
  private readonly sourceOps = new Map<string, string>();
  private keys?: Map<string, string>;

  constructor(private readonly source: SourceModel) {
    this.scopes = new Scopes(source.graph, new Set(source.inputs.map(({name}) => withIndex(name))));
    this.definitions = new Map(source.opDefinitions.map(definition => [definition.name, definition]));
  }

  addInput({key, name, dtype, shape}: Endpoint): string {
    if (!dtypeOf(dtype))
      refuse(`the input ${quoted(key)} has TensorFlow's type number ${dtype}, which tfjs cannot hold`);
    this.caveats.addType(dtypeOf(dtype));
    const placeholder = this.add(key, 'Placeholder', {
      dtype: {type: jsonDtype(dtype)},
      shape: {shape: jsonShape(shape)},
    });
    this.placeholders.set(withIndex(name), placeholder.name);
    return placeholder.name;
  }

  /** tfjs names an output through its node, so each has a node of its own. */
  addOutput({key, name}: Endpoint): string {
    const output = this.add(key, 'Identity');
    this.graph.connect(output, [this.copy(this.scopes.resolve(this.scopes.top, name))]);
    this.graph.outputs.add(output.name);
    return output.name;
  }

  /** Works through a list that grows, since a graph can be deeper than the call stack. */
  finish(): void {
    for (const [scope, node, copy] of this.unwired) {
      const openOp = openOpOf(node);
      if (openOp) {
        const form = openFormOf(this.scopes, scope, node, operand => this.operand(operand));
        this.graph.replace(copy, () => this.graph.add(openOp, ...form));
        continue;
      }
      const inputs = dataInputs(node).map(input => this.operand(this.scopes.resolve(scope, input)));
      this.graph.connect(copy, inputs);
      this.translate(new NodeSite({...node, name: copy.name, inputs}, this.graph, this.sourceOps), copy);
    }
    this.checkAssignments();
    this.problems.check(this.source);
    // Loops are functions, so no graph has a cycle, and tfjs would not say what is wrong with one.
    if (this.graph.sorted().length < this.graph.nodes.size) refuse('the graph is damaged: its nodes form a cycle');
    this.graph.prune();
    splitSpectra(this.graph);
    if (!hasComplexValues(this.graph)) this.caveats.dropComplex();
    if (lowerKerasInt8(this.graph)) this.caveats.dropIntegerProducts();
  }

  /** Keras steps the seed of a dropout that it does not apply. So only the variables that an output needs count. */
  private checkAssignments(): void {
    for (const [scope, {inputs}] of this.scopes.assignments) {
      const {node} = this.scopes.resolve(scope, inputs[0]);
      const isHarmless = VARIABLE_OPS.includes(node.op)
        ? !this.graph.nodes.has(this.weights.get(variableName(node))!)
        : node.op === INNER_VALUE;
      if (!isHarmless) this.problems.addFeature('variables that change as the model runs', 'AssignVariableOp');
    }
  }

  private add(wantedName: string, op: string, attributes: Attributes = {}): Copy {
    return this.graph.insert(this.graph.reserveName(wantedName), op, [], attributes);
  }

  private operand(output: Output): string {
    const ref = this.copy(output);
    const shape = recordedShape(output);
    this.sourceOps.set(ref, output.node.op);
    if (shape) this.graph.shapes.set(ref, shape);
    return ref;
  }

  private translate(site: Site, copy: Copy): void {
    if (site.op === INNER_VALUE || LIST_OPS.includes(site.op)) return;
    if (!ACCEPTED_OPS.has(site.op)) return this.problems.addOp(site.op);
    const refused = refusedForm(site);
    if (refused) return this.problems.addForm(refused);
    this.caveats.addNode(site);
    this.graph.replace(copy, () => {
      const result = rewrite(site);
      return Array.isArray(result) ? checkGiven(copy.name, result) : result;
    });
  }

  private copy({scope, node, index}: Output): string {
    const fed = scope.call ? undefined : this.placeholders.get(`${node.name}:${index}`);
    if (fed) return fed;
    if (node.op === 'Const' || VARIABLE_OPS.includes(node.op)) return this.copyWeight(node);
    if (node.op === 'Placeholder' || node.op === '_Arg')
      refuse(`the outputs need ${quoted(node.name)}, which is not among the signature's inputs`);
    if (index > 0 && node.op.startsWith('FusedBatchNorm'))
      this.problems.addForm(`${node.op} whose statistics are read`);
    const copies = this.copies.get(scope) ?? new Map<Node, string>();
    if (!copies.has(node)) {
      const full = withDefaults(node, this.definitions.get(node.op));
      const copy = this.add(node.name, node.op, jsonAttributes(full));
      this.copies.set(scope, copies.set(node, copy.name));
      this.unwired.push([scope, full, copy]);
    }
    return index === 0 ? copies.get(node)! : `${copies.get(node)}:${index}`;
  }

  private copyWeight(node: Node): string {
    const identity = node.op === 'Const' ? node : variableName(node);
    if (!this.weights.has(identity)) {
      const {graph, variables} = this.source;
      let weight;
      if (typeof identity !== 'string') {
        weight = constantWeight(
          node.name,
          attributeOf(node, 'value')?.tensor ?? refuse(`the constant ${quoted(node.name)} has no value`),
        );
      } else {
        if (!variables)
          refuse(`the graph is not frozen: ${quoted(node.name)} is a variable. Convert the SavedModel instead`);
        this.keys ??= checkpointKeys(graph, variables.restoreOp);
        weight = variables.checkpoint.weight(this.keys.get(identity) ?? identity);
      }
      this.weights.set(identity, this.graph.addWeight(weight, node.name));
    }
    return this.weights.get(identity)!;
  }
}

export function flatten(source: SourceModel): FlatModel {
  const flattener = new Flattener(source);
  const describe = (endpoints: Endpoint[], add: (endpoint: Endpoint) => string): Record<string, object> =>
    Object.fromEntries(
      endpoints.map(endpoint => {
        const {key, dtype, shape} = endpoint;
        if (key === '__proto__') refuse(`tfjs cannot name a tensor ${quoted(key)}`);
        return [
          key,
          {name: `${add(endpoint)}:0`, ...(dtype !== 0 && {dtype: jsonDtype(dtype)}), tensorShape: jsonShape(shape)},
        ];
      }),
    );
  const inputs = describe(source.inputs, endpoint => flattener.addInput(endpoint));
  const outputs = describe(source.outputs, endpoint => flattener.addOutput(endpoint));
  flattener.finish();
  if (source.isSorted) flattener.caveats.checkOrder(inputs, outputs);
  const {producer = 0, minConsumer = 0} = source.graph.versions ?? {};
  const description = {
    format: 'graph-model',
    generatedBy: 'TensorFlow',
    convertedBy: 'tfjs-quant-ops',
    signature: {inputs, outputs},
    modelTopology: {versions: {producer, minConsumer}, ...closeControlFlow(flattener.graph, mendStockOps)},
  };
  return {graph: flattener.graph, caveats: flattener.caveats, description};
}
