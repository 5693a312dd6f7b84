import {PROGRAM_VERSION, type ProgramBody} from '../../../kernels/program/steps.js';
import {bytesOf, type Weight} from '../weights.js';

type Values = Int8Array | Int32Array | Float32Array;

/** The lists that may hold one value for all channels. */
const PER_CHANNEL = ['scales', 'outputScales', 'zeroPoints', 'offsets', 'weightZeroPoints'];

/** A program as it is saved: JSON, and one int32 weight that holds the bytes of all its arrays. */
export function saveProgram(body: ProgramBody): {json: unknown; weight: Weight} {
  const parts: Uint8Array[] = [];
  const places = new Map<Values | string, {at: number; length: number}>();
  let bytes = 0;
  const place = (values: Values): unknown => {
    const own = bytesOf(values);
    // Two stages often have the same scales. Kernels are too long to compare, and are shared as they are.
    const key = values.BYTES_PER_ELEMENT === 1 ? values : `${values.length} ${own}`;
    if (!places.has(key)) {
      places.set(key, {at: bytes, length: values.length});
      parts.push(own, new Uint8Array(-own.length & 3));
      bytes += own.length + (-own.length & 3);
    }
    return places.get(key);
  };
  const text = JSON.stringify({version: PROGRAM_VERSION, ...body}, (key, value: unknown) => {
    if (!ArrayBuffer.isView(value)) return value;
    const values = value as Values;
    return place(
      PER_CHANNEL.includes(key) && values.every(each => each === values[0]) ? values.subarray(0, 1) : values,
    );
  });
  const read = (): Uint8Array => {
    const all = new Uint8Array(bytes);
    for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) all.set(parts[i], at);
    return all;
  };
  return {
    json: JSON.parse(text),
    weight: {spec: {shape: [bytes / 4], dtype: 'int32'}, bytes, read, readParts: () => parts},
  };
}
