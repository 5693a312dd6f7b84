// Runs quantized graphs on a fixed list of samples, beside their source.
import type {Model} from '../../model/artifacts.js';
import type {Graph} from '../../model/graph.js';
import {nodeNameOf, type Ref} from '../../model/node.js';
import type {Feeds, Plain} from '../../samples/plain.js';
import {running} from '../../samples/run_model.js';
import type {Judged} from '../analysis/targets.js';
import {Judge, refsOf, type Verdict} from './judge.js';

type Tick = () => Promise<void>;

export interface Examination {
  source: Model;
  /** The same in the form that is quantized. The targets inside the model are named as in this one. */
  prepared: Graph;
  outputs: Judged[];
  bounds: number[];
  keptOut: Feeds[];
  others: Feeds[];
}

function valuesOf(model: Model, refs: Ref[], samples: Feeds[], tick: Tick): Promise<Plain[][]> {
  if (refs.length === 0 || samples.length === 0) return Promise.resolve(samples.map(() => []));
  return running(model, async run => {
    const values: Plain[][] = [];
    for (const sample of samples) {
      values.push(await run(sample, refs));
      await tick();
    }
    return values;
  });
}

export class Examiner {
  private constructor(
    private readonly examination: Examination,
    readonly judge: Judge,
    private readonly expected: Plain[][],
  ) {}

  static async open(examination: Examination, tick: Tick): Promise<Examiner> {
    const {source, prepared, outputs, bounds, keptOut, others} = examination;
    const samples = [...keptOut, ...others];
    const refs = refsOf(outputs);
    const outer = refs.filter(ref => source.graph.outputs.has(nodeNameOf(ref)));
    const inner = refs.filter(ref => !outer.includes(ref));
    const ofSource = await valuesOf(source, outer, samples, tick);
    const ofPrepared = await valuesOf({...source, graph: prepared}, inner, samples, tick);
    const expected = samples.map((_, i) =>
      refs.map(ref => ofSource[i][outer.indexOf(ref)] ?? ofPrepared[i][inner.indexOf(ref)]),
    );
    return new Examiner(examination, new Judge(outputs, bounds, expected), expected);
  }

  /** Whether the source gave only finite values. */
  get isFinite(): boolean {
    return this.expected.flat().every(({values}) => values.every(Number.isFinite));
  }

  examine(graph: Graph, tick: Tick): Promise<Verdict> {
    const {judge, expected} = this;
    const {source, keptOut, others} = this.examination;
    return running({...source, graph}, async run => {
      const readings = judge.emptyReadings();
      for (const [i, sample] of [...keptOut, ...others].entries()) {
        judge.read(readings, await run(sample, judge.refs), expected[i]);
        await tick();
      }
      return judge.verdictOf(readings, keptOut.length);
    });
  }
}
