import {checkInteger, checkOneOf, fail, INT32_MAX, INT32_MIN, show} from '../shared/checks.js';
import {unpackLevels} from './narrow_weights.js';
import type {ProgramWeights} from './program_weights.js';
import type {LevelType} from './steps.js';
import {ARRAY_TYPES, endsOf} from './value_types.js';

export const PROGRAM_OP = 'QuantOpsProgram';

type ArrayType = keyof typeof ARRAY_TYPES;
type ArrayOf<Type extends ArrayType> = InstanceType<(typeof ARRAY_TYPES)[Type]>;

/** One value of a saved program, which may be anything. Each method gives it back checked, or names what is wrong. */
export class Field {
  constructor(
    private readonly value: unknown,
    private readonly path: string,
    private readonly weights: ProgramWeights,
  ) {}

  refuse(expected: string, found: unknown = this.value): never {
    return fail(PROGRAM_OP, `${this.path} must ${expected}, got ${show(found).slice(0, 100)}`);
  }

  has(key: string): boolean {
    return Object.hasOwn(Object(this.value) as object, key);
  }

  get(key: string): Field {
    if (typeof this.value !== 'object' || this.value === null) this.refuse('be an object');
    return new Field((this.value as Record<string, unknown>)[key], `${this.path}.${key}`, this.weights);
  }

  get isList(): boolean {
    return Array.isArray(this.value);
  }

  list(fewest: number, most = fewest): Field[] {
    const {value} = this;
    if (!Array.isArray(value) || value.length < fewest || value.length > most)
      return this.refuse(`be a list of ${fewest === most ? fewest : `${fewest} to ${most}`} items`);
    return Array.from(value, (item, i) => new Field(item, `${this.path}[${i}]`, this.weights));
  }

  orNull<T>(read: (field: Field) => T): T | null {
    return this.value === null ? null : read(this);
  }

  integer(min = INT32_MIN, max = INT32_MAX): number {
    return checkInteger(PROGRAM_OP, this.path, this.value, min, max);
  }

  integers(min: number, fewest: number, most = fewest): number[] {
    return this.list(fewest, most).map(item => item.integer(min));
  }

  level(type: LevelType = 'int8'): number {
    return this.integer(...endsOf(type));
  }

  float(): number {
    const value = typeof this.value === 'number' ? Math.fround(this.value) : NaN;
    return Number.isFinite(value) ? value : this.refuse('be a finite number');
  }

  scale(): number {
    return this.float() > 0 ? this.float() : this.refuse('be positive');
  }

  oneOf<const T>(allowed: readonly T[]): T {
    checkOneOf(PROGRAM_OP, this.path, this.value, allowed);
    return this.value as T;
  }

  boolean(): boolean {
    return this.oneOf([true, false]);
  }

  /** A part of the weights, saved as its byte offset and length, with one of the `lengths`. Levels may be packed. */
  array<Type extends ArrayType>(type: Type, ...lengths: number[]): ArrayOf<Type> {
    // A step that is checked before it is saved holds the array itself.
    if (ArrayBuffer.isView(this.value)) {
      this.get('length').oneOf(lengths);
      return this.value as ArrayOf<Type>;
    }
    const {buffer, byteOffset, byteLength} = this.weights.bytes;
    const width = ARRAY_TYPES[type].BYTES_PER_ELEMENT;
    const at = this.get('at').integer(0);
    const length = this.get('length').oneOf(lengths);
    const bits = width < 4 && this.has('bits') ? this.get('bits').integer(2, 8 * width) : 8 * width;
    const end = at + Math.ceil((length * bits) / 8);
    if (at % width !== 0 || end > byteLength)
      this.refuse(`lie within the ${byteLength} bytes of weights, at a multiple of ${width}`, [at, end]);
    const read = (): ArrayOf<ArrayType> =>
      bits < 8 * width
        ? (unpackLevels(this.weights.bytes.subarray(at, end), length, bits) as ArrayOf<LevelType>)
        : new ARRAY_TYPES[type](buffer as ArrayBuffer, byteOffset + at, length);
    return this.weights.arrayAt(`${type} ${at} ${length} ${bits}`, read) as ArrayOf<Type>;
  }

  /** That of an array of levels which may have up to 16 bits. */
  levelType(): LevelType {
    const isWide = this.has('bits') ? this.get('bits').integer(2, 16) > 8 : this.value instanceof Int16Array;
    return isWide ? 'int16' : 'int8';
  }

  /** One scale for each channel, or one for all. */
  scales(channels: number): Float32Array {
    const scales = this.array('float32', 1, channels);
    for (const scale of scales) if (!(scale > 0 && scale < Infinity)) this.refuse('be positive and finite', scale);
    return scales;
  }
}
