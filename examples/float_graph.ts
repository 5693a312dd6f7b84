import * as tf from '@tensorflow/tfjs';
import {calibrate, fakeQuantLayer, toInt8Model} from 'tfjs-quant-ops';
import {saveToMemory} from './saving.js';

interface GraphNode {
  name: string;
  input?: string[];
}

type Ends = Record<string, {name: string}>;

const SPARE_INPUT = 'spare_input';
const SPARE_OUTPUT = 'spare_output';

function nodeNameOf(reference: string): string {
  return reference.split(':')[0];
}

/** Takes the inputs and outputs of these names out of a saved graph, with the nodes that only they need. */
function withoutEnds(saved: tf.io.ModelArtifacts, names: string[]): tf.io.ModelArtifacts {
  const kept = (ends: Ends): Ends => Object.fromEntries(Object.entries(ends).filter(([key]) => !names.includes(key)));
  const given = saved.signature as Record<'inputs' | 'outputs', Ends>;
  const signature = {inputs: kept(given.inputs), outputs: kept(given.outputs)};
  const topology = saved.modelTopology as {node: GraphNode[]};
  const nodes = new Map(topology.node.map(node => [node.name, node]));
  const ends = [...Object.values(signature.inputs), ...Object.values(signature.outputs)];
  const needed = new Set(ends.map(({name}) => nodeNameOf(name)));
  for (const name of needed) for (const input of nodes.get(name)!.input ?? []) needed.add(nodeNameOf(input));
  return {...saved, signature, modelTopology: {...topology, node: topology.node.filter(({name}) => needed.has(name))}};
}

/**
 * A layers model as a graph model. `toInt8Model` exports float layers as they are, but wants at least one quantizer.
 * So the model gets one beside it, on an input of its own, which is then taken out of the graph.
 */
export async function toFloatGraphModel(model: tf.LayersModel): Promise<tf.GraphModel> {
  const input = tf.input({shape: [1], name: SPARE_INPUT});
  const quantizer = fakeQuantLayer({name: SPARE_OUTPUT});
  const output = quantizer.apply(input) as tf.SymbolicTensor;
  const sample = tf.ones([1, 1]);
  try {
    await calibrate(tf.model({inputs: input, outputs: output}), sample);
    const both = tf.model({inputs: [...model.inputs, input], outputs: [...model.outputs, output]});
    const exported = await toInt8Model(both, {fuse: false});
    const saved = await saveToMemory(exported).finally(() => exported.dispose());
    return tf.loadGraphModelSync(withoutEnds(saved, [SPARE_INPUT, SPARE_OUTPUT])) as tf.GraphModel;
  } finally {
    sample.dispose();
    quantizer.dispose();
  }
}
