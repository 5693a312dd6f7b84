// The flatbuffers library trusts its input, so each offset is checked here before it is followed.
import {ByteBuffer} from 'flatbuffers';
import {refuse} from '../../errors.js';

/** Offsets can be shared, so a small file could claim the same list many times over. */
const MOST_READS_PER_BYTE = 4;

export function damaged(what: string): never {
  return refuse(`the file is truncated or damaged: ${what}`);
}

export function pick<T>(list: T[], index: number, what: string): T {
  return list[index] ?? damaged(`it names ${what} ${index}, and has ${list.length}`);
}

class Source {
  readonly buffer: ByteBuffer;
  readonly decoder = new TextDecoder();
  private allowance: number;

  constructor(bytes: Uint8Array) {
    this.buffer = new ByteBuffer(bytes);
    this.allowance = MOST_READS_PER_BYTE * bytes.length;
  }

  within(start: number, length: number): number {
    if (!(start >= 0 && length >= 0 && start + length <= this.buffer.capacity()))
      damaged('an offset points past its end');
    return start;
  }

  spend(bytes: number): void {
    if ((this.allowance -= bytes) < 0) damaged('its lists claim more than it can hold');
  }
}

/** Fields are read by their number in the schema. */
export class Table {
  private constructor(
    private readonly source: Source,
    private readonly position: number,
  ) {
    const {buffer} = source;
    const fields = source.within(position - buffer.readInt32(source.within(position, 4)), 4);
    source.within(fields, buffer.readUint16(fields));
    source.spend(4);
  }

  static rootOf(bytes: Uint8Array): Table {
    const source = new Source(bytes);
    return new Table(source, source.buffer.__indirect(source.within(0, 4)));
  }

  byte(field: number): number {
    return this.read(field, 1, at => this.source.buffer.readInt8(at)) ?? 0;
  }

  int(field: number, fallback = 0): number {
    return this.read(field, 4, at => this.source.buffer.readInt32(at)) ?? fallback;
  }

  long(field: number): number {
    return this.read(field, 8, at => Number(this.source.buffer.readUint64(at))) ?? 0;
  }

  float(field: number): number {
    return this.read(field, 4, at => this.source.buffer.readFloat32(at)) ?? 0;
  }

  table(field: number): Table | undefined {
    return this.read(field, 4, at => new Table(this.source, this.source.buffer.__indirect(at)));
  }

  /** A view, with no copy. */
  bytes(field: number): Uint8Array {
    const [start, length] = this.vector(field, 1);
    return this.source.buffer.bytes().subarray(start, start + length);
  }

  text(field: number): string {
    const bytes = this.bytes(field);
    this.source.spend(bytes.length);
    return this.source.decoder.decode(bytes);
  }

  ints(field: number): number[] {
    return this.list(field, 4, at => this.source.buffer.readInt32(at));
  }

  shorts(field: number): number[] {
    return this.list(field, 2, at => this.source.buffer.readUint16(at));
  }

  longs(field: number): number[] {
    const {buffer} = this.source;
    return this.list(field, 8, at => buffer.readInt32(at + 4) * 2 ** 32 + buffer.readUint32(at));
  }

  floats(field: number): number[] {
    return this.list(field, 4, at => this.source.buffer.readFloat32(at));
  }

  tables(field: number): Table[] {
    return this.list(field, 4, at => new Table(this.source, this.source.buffer.__indirect(at)));
  }

  private read<T>(field: number, width: number, read: (at: number) => T): T | undefined {
    const offset = this.source.buffer.__offset(this.position, 4 + 2 * field);
    return offset ? read(this.source.within(this.position + offset, width)) : undefined;
  }

  private vector(field: number, width: number): [start: number, length: number] {
    const {source} = this;
    const head = this.read(field, 4, at => source.within(source.buffer.__indirect(at), 4));
    const length = head === undefined ? 0 : source.buffer.readUint32(head);
    return head === undefined ? [0, 0] : [source.within(head + 4, length * width), length];
  }

  private list<T>(field: number, width: number, read: (at: number) => T): T[] {
    const [start, length] = this.vector(field, width);
    this.source.spend(length * width);
    const list: T[] = [];
    for (let i = 0; i < length; i++) list.push(read(start + i * width));
    return list;
  }
}
