import type {Dtype} from './dtypes.js';
import {quoted} from '../errors.js';
import {formBeyondCpu, formBeyondWasm} from './rewrites/limits.js';
import type {Site} from './rewrites/site.js';

const COMPLEX = 'complex numbers';

/** Collects what converts, but that the user has to be told of. */
export class Caveats {
  /** Forms of ops that a backend's stock kernels lack or compute wrongly. */
  readonly beyond = {cpu: new Set<string>(), wasm: new Set<string>()};
  private readonly otherFloats = new Set<string>();
  private readonly scaleIgnoring = new Set<string>();
  private readonly others: string[] = [];

  addNode(site: Site): void {
    const cpu = formBeyondCpu(site);
    const wasm = formBeyondWasm(site);
    if (cpu) this.beyond.cpu.add(cpu);
    if (wasm) this.beyond.wasm.add(wasm);
    for (const name of ['T', 'DstT', 'Tout', 'Tcomplex']) this.addType(site.dtype(name));
  }

  addType(dtype: Dtype | undefined): void {
    if (dtype?.tfjs === 'complex64') this.beyond.wasm.add(COMPLEX);
    if (dtype?.tfjs === 'float32' && dtype.name !== 'float32') this.otherFloats.add(dtype.name);
  }

  /** For a graph whose complex values have all become real. */
  dropComplex(): void {
    this.beyond.wasm.delete(COMPLEX);
  }

  /** For a graph whose products of integers have all become hybrid. */
  dropIntegerProducts(): void {
    for (const form of this.beyond.wasm) if (/(MatMul\w*|Einsum) of integers/.test(form)) this.beyond.wasm.delete(form);
  }

  add(warning: string): void {
    this.others.push(`Warning: ${warning}`);
  }

  addScaleIgnoring(op: string): void {
    this.scaleIgnoring.add(op);
  }

  /** A signature's names are in alphabetical order, which puts `output_10` before `output_2`. */
  checkOrder(inputs: object, outputs: object): void {
    const padded = (name: string): string => name.replace(/\d+/g, digits => digits.padStart(20, '0'));
    for (const [kind, entries] of Object.entries({inputs, outputs})) {
      const names = Object.keys(entries);
      const at = names.findIndex((name, i) => i > 0 && padded(name) < padded(names[i - 1]));
      if (at < 0) continue;
      const pair = `${quoted(names[at - 1])} comes before ${quoted(names[at])}`;
      this.add(`the ${kind} are in alphabetical order, so ${pair}. Use their names, not their places`);
    }
  }

  warnings(): string[] {
    const line = (text: string, names: Set<string>): string[] =>
      names.size > 0 ? [`Warning: ${text}: ${[...names].sort().join(', ')}`] : [];
    return [
      ...Object.entries(this.beyond).flatMap(([backend, forms]) =>
        line(`the ${backend} backend fails on these or gets them wrong`, forms),
      ),
      ...line('tfjs computes in float32, so it rounds otherwise where the model uses', this.otherFloats),
      ...line(
        "as in TensorFlow Lite, these ignore their tensors' scales, and so differ from the float model",
        this.scaleIgnoring,
      ),
      ...this.others,
    ];
  }
}
