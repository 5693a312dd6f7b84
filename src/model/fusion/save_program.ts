import {bitsOf, packLevels} from '../../../kernels/program/packing.js';
import {PROGRAM_VERSION, type ProgramBody} from '../../../kernels/program/steps.js';
import {bytesOf, type Weight} from '../weights.js';

type Values = Int8Array | Int32Array | Float32Array;

/** The lists that may hold one value for all channels. */
const PER_CHANNEL = ['scales', 'outputScales', 'zeroPoints', 'offsets', 'weightZeroPoints'];

/** A program as it is saved: JSON, and one int32 weight that holds the bytes of all its arrays. */
export function saveProgram(body: ProgramBody): {json: unknown; weight: Weight} {
  const parts: Uint8Array[] = [];
  const places = new Map<Values | string, {at: number; length: number; bits?: number}>();
  let bytes = 0;
  const place = (values: Values, isKernel: boolean): unknown => {
    // Two stages often have the same scales. Kernels are too long to compare, and are shared as they are.
    const key = values.BYTES_PER_ELEMENT === 1 ? values : `${values.length} ${bytesOf(values)}`;
    if (!places.has(key)) {
      const bits = isKernel ? bitsOf(values as Int8Array) : 8;
      const own = bits < 8 ? packLevels(values as Int8Array, bits) : bytesOf(values);
      places.set(key, {at: bytes, length: values.length, ...(bits < 8 && {bits})});
      parts.push(own, new Uint8Array(-own.length & 3));
      bytes += own.length + (-own.length & 3);
    }
    return places.get(key);
  };
  const text = JSON.stringify(body, (key, value: unknown) => {
    if (!ArrayBuffer.isView(value)) return value;
    const values = value as Values;
    const isUniform = PER_CHANNEL.includes(key) && values.every(each => each === values[0]);
    return place(isUniform ? values.subarray(0, 1) : values, key === 'weights');
  });
  // The lowest version that holds the program, so that earlier releases run what they can.
  const version = [...places.values()].some(({bits}) => bits) ? PROGRAM_VERSION : 1;
  const read = (): Uint8Array => {
    const all = new Uint8Array(bytes);
    for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) all.set(parts[i], at);
    return all;
  };
  return {
    json: {version, ...(JSON.parse(text) as object)},
    weight: {spec: {shape: [bytes / 4], dtype: 'int32'}, bytes, read, readParts: () => parts},
  };
}
