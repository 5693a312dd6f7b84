import {bitsOf, packLevels} from '../../../kernels/program/narrow_weights.js';
import type {ProgramBody, Step} from '../../../kernels/program/steps.js';
import {bytesOf, type Weight} from '../weights.js';

type Values = Int8Array | Int16Array | Int32Array | Float32Array;

/** Where an array lies in the weight. */
interface Place {
  at: number;
  length: number;
  bits?: number;
}

/** The lists that may hold one value for all channels. */
const PER_CHANNEL = ['scales', 'outputScales', 'zeroPoints', 'offsets', 'weightZeroPoints'];

function savedFieldsOf(step: Step): object {
  return step.op === 'wide' ? {...step, weightZeroPoints: undefined} : step;
}

/** Saves programs as JSON, and the bytes of all their arrays as one int32 weight. */
export class ProgramSaver {
  private readonly parts: Uint8Array[] = [];
  private readonly places = new Map<Values | string, Place>();
  private bytes = 0;

  save(body: ProgramBody, isWide: boolean): unknown {
    // The lowest version that holds the program, so that earlier releases run what they can.
    let version = isWide ? 3 : 1;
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
    const key = values.BYTES_PER_ELEMENT < 4 ? values : `${values.length} ${bytesOf(values)}`;
    if (!this.places.has(key)) {
      const bits = isKernel ? bitsOf(values as Int8Array | Int16Array) : 8;
      const own = bits !== 8 ? packLevels(values as Int8Array | Int16Array, bits) : bytesOf(values);
      const padding = new Uint8Array(-own.length & 3);
      this.places.set(key, {at: this.bytes, length: values.length, ...(bits !== 8 && {bits})});
      this.parts.push(own, padding);
      this.bytes += own.length + padding.length;
    }
    return this.places.get(key)!;
  }
}
