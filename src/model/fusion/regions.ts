// Decides which items are needed, and which of them run together.
import {CONTROL_FLOW} from '../control_flow.js';
import {type Node, nodeNameOf} from '../node.js';
import {type Finished, isFinished, type Item, type Reading} from './meanings.js';

export interface Partition {
  /** Each item comes after those that it reads. A constant is in none: each reader's program gets a copy. */
  regions: Item[][];
  /** The nodes whose values must come out of a program. */
  exported: Map<Node, Finished>;
}

function namesRead({sources}: Node): string[] {
  return sources.map(nodeNameOf);
}

function findNeeded({graph, meanings, items}: Reading, sorted: Node[]): [Set<Item>, Partition['exported']] {
  const isSorted = new Set(sorted);
  const unsorted = [...graph.nodes.values()].filter(node => !isSorted.has(node));
  const needed = new Set([...graph.outputs, ...unsorted.flatMap(namesRead)]);
  const live = new Set<Item>();
  const exported = new Map<Node, Finished>();
  for (const node of [...sorted].reverse()) {
    const meaning = meanings.get(node.name);
    if (needed.has(node.name) && isFinished(meaning)) {
      live.add(meaning.item);
      exported.set(node, meaning);
    } else if (needed.has(node.name)) {
      for (const name of namesRead(node)) needed.add(name);
    }
    for (const item of [...(items.get(node) ?? [])].reverse()) {
      for (const input of live.has(item) ? item.inputs : []) {
        if (typeof input === 'string') needed.add(nodeNameOf(input));
        else live.add(input);
      }
    }
  }
  return [live, exported];
}

/**
 * For each node, as bits, the model's inputs that are given whenever it runs. Keeping these apart lets a
 * caller still ask for one output with only the inputs that it needs. The end of a loop or a branch counts as one, so
 * no program lies both before and after it.
 */
function findGivenInputs({graph}: Reading, sorted: Node[]): Map<string, bigint> {
  const masks = new Map<string, bigint>();
  let next = 0n;
  for (const node of sorted) {
    const isInput = node.is('Placeholder', ...CONTROL_FLOW);
    const own = isInput ? 1n << next++ : 0n;
    const sources = node.is(...CONTROL_FLOW) ? [] : namesRead(node);
    masks.set(
      node.name,
      sources.reduce((mask, name) => mask | masks.get(name)!, own),
    );
  }
  for (const {name} of [...sorted].reverse()) {
    const readers = graph
      .readersOf(name)
      .map(reader => masks.get(reader.is(...CONTROL_FLOW) ? name : reader.name) ?? masks.get(name)!);
    if (!graph.outputs.has(name) && readers.length > 0)
      masks.set(
        name,
        readers.reduce((all, mask) => all & mask),
      );
  }
  return masks;
}

/**
 * Items join if one reads the other and as many programs lie before each. A path that leaves a program
 * through a float op therefore never returns to it.
 */
export function partition(reading: Reading, sorted: Node[]): Partition {
  const [live, exported] = findNeeded(reading, sorted);
  const givenInputs = findGivenInputs(reading, sorted);
  const depths = new Map<Item | string, number>();
  const keys = new Map<Item, string>();
  const leaders = new Map<Item, Item>();
  const leaderOf = (item: Item): Item => {
    let leader = item;
    while (leaders.has(leader)) leader = leaders.get(leader)!;
    if (leader !== item) leaders.set(item, leader);
    return leader;
  };
  const deepest = (inputs: (Item | string)[]): number =>
    Math.max(0, ...inputs.map(input => depths.get(typeof input === 'string' ? nodeNameOf(input) : input) ?? 0));

  for (const node of sorted) {
    for (const item of reading.items.get(node) ?? []) {
      if (!live.has(item) || item.inputs.length === 0) continue;
      depths.set(item, deepest(item.inputs));
      keys.set(item, `${depths.get(item)} ${givenInputs.get(node.name)}`);
      for (const input of item.inputs) {
        if (typeof input === 'string' || keys.get(input) !== keys.get(item)) continue;
        if (leaderOf(input) !== leaderOf(item)) leaders.set(leaderOf(item), leaderOf(input));
      }
    }
    const source = exported.get(node)?.item;
    depths.set(node.name, source ? deepest([source]) + 1 : deepest(namesRead(node)));
  }

  const regions = new Map<Item, Item[]>();
  for (const item of keys.keys()) {
    if (!regions.has(leaderOf(item))) regions.set(leaderOf(item), []);
    regions.get(leaderOf(item))!.push(item);
  }
  return {regions: [...regions.values()], exported};
}
