import {bitsOf, packLevels} from '../../../kernels/program/narrow_weights.js';
import type {ProgramBody, Step, Term} from '../../../kernels/program/steps.js';
import type {Ref} from '../node.js';
import {bytesOf, keyOf, type Weight} from '../weights.js';
import type {Item} from './meanings.js';

type Values = Int8Array | Int16Array | Int32Array | Float32Array;

/** Where an array lies in the weight. */
interface Place {
  at: number;
  length: number;
  bits?: number;
}

/** The lists that may hold one value for all channels. */
const PER_CHANNEL = ['scales', 'outputScales', 'zeroPoints', 'offsets', 'weightZeroPoints'];

const LONGEST_COMPARED = 2 ** 16;

function savedFieldsOf(step: Step): object {
  return step.op === 'wide' ? {...step, weightZeroPoints: undefined} : step;
}

/** The lowest version of the format that holds an item, but for its weights. */
export function versionOf({step, type, inputs}: Item): number {
  const isMeasuring = step.op === 'reshape' && inputs.length > 1;
  const isMasking = step.op === 'combine' && step.terms.some(({operator}) => operator === 'mask');
  const isNew = /aggregate|matmul|gather|scan|broadcast/.test(step.op) || (step.op === 'pad' && type === 'float32');
  if (isMeasuring || isMasking || isNew) return 4;
  if (type === 'int16' || step.op === 'wide') return 3;
  if (step.op !== 'combine') return type === 'float32' && step.op !== 'dequantize' && step.op !== 'hybrid' ? 3 : 1;
  const isWideTerm = (term: Term): boolean =>
    ('decoding' in term && !term.decoding) || term.operator === 'divide' || 'functions' in term;
  return !step.grid || step.terms.some(isWideTerm) ? 3 : 1;
}

/** Numbers the items, each of which comes after those that it reads. Gives the graph's values that they read too. */
export function bodyOf(items: Item[], outputs: Item[], first: Ref[] = []): [body: ProgramBody, inputs: Ref[]] {
  const read = items.flatMap(item => item.inputs.filter(input => typeof input === 'string'));
  const inputs = [...new Set([...first, ...read])];
  const numbers = new Map([...inputs, ...items].map((value, number) => [value, number]));
  const steps = items.map(item => ({...item.step, inputs: item.inputs.map(input => numbers.get(input)!)}));
  return [{inputs: inputs.length, steps, outputs: outputs.map(item => numbers.get(item)!)}, inputs];
}

/** Saves programs as JSON, and the bytes of all their arrays as one int32 weight. */
export class ProgramSaver {
  private readonly parts: Uint8Array[] = [];
  private readonly places = new Map<Values | string, Place>();
  private bytes = 0;

  /** It gets the lowest version from `least` that holds it, so that earlier releases run what they can. */
  save(body: ProgramBody, least: number): unknown {
    let version = least;
    const text = JSON.stringify({...body, steps: body.steps.map(savedFieldsOf)}, (key, value: unknown) => {
      if (!ArrayBuffer.isView(value)) return value;
      const values = value as Values;
      const isUniform = PER_CHANNEL.includes(key) && values.every(each => each === values[0]);
      const place = this.place(isUniform ? values.subarray(0, 1) : values, key === 'weights');
      if (place.bits) version = Math.max(version, 2);
      return place;
    });
    return {version, ...(JSON.parse(text) as object)};
  }

  weight(): Weight {
    const {parts, bytes} = this;
    const read = (): Uint8Array => {
      const all = new Uint8Array(bytes);
      let at = 0;
      for (const part of parts) {
        all.set(part, at);
        at += part.length;
      }
      return all;
    };
    return {spec: {shape: [bytes / 4], dtype: 'int32'}, bytes, read, readParts: () => parts};
  }

  private place(values: Values, isKernel: boolean): Place {
    // Two stages often have the same scales. Kernels are too long to compare, and are shared as they are.
    const isLevels = values.BYTES_PER_ELEMENT < 4;
    const key = isLevels || isKernel || values.length > LONGEST_COMPARED ? values : keyOf(values as Int32Array);
    if (!this.places.has(key)) {
      const bits = isKernel && isLevels ? bitsOf(values as Int8Array | Int16Array) : 8;
      const own = bits !== 8 ? packLevels(values as Int8Array | Int16Array, bits) : bytesOf(values);
      const padding = new Uint8Array(-own.length & 3);
      this.places.set(key, {at: this.bytes, length: values.length, ...(bits !== 8 && {bits})});
      this.parts.push(own, padding);
      this.bytes += own.length + padding.length;
    }
    return this.places.get(key)!;
  }
}
