import {closeSync, existsSync, openSync, readFileSync, readSync, statSync} from 'node:fs';
import crc32c from 'crc-32/crc32c.js';
import protobuf from 'protobufjs';
import {ConversionError, quoted, refuse} from '../../errors.js';
import {decode, sizesOf} from './schema.js';
import type {Weight} from '../../model/weights.js';
import {numericWeight} from './constants.js';

// A checkpoint's index is a LevelDB table: blocks of sorted keys, an index block, and a footer.
const FOOTER_BYTES = 48;
const MAGIC = 0xdb4775248b80fb57n;

/** Keys share prefixes, so a small table could otherwise spell out a huge one. */
const LONGEST_KEY = 65536;

/** LevelDB stores a rotated and offset CRC-32C. */
function maskedChecksum(bytes: Uint8Array): number {
  const crc = crc32c.buf(bytes);
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

function* entriesOf(table: Buffer, handle: protobuf.Reader): Generator<[key: string, value: Buffer]> {
  const offset = handle.uint32();
  const size = handle.uint32();
  const block = table.subarray(offset, offset + size);
  if (maskedChecksum(table.subarray(offset, offset + size + 1)) !== table.readUInt32LE(offset + size + 1))
    throw new Error('a checksum differs');
  if (table[offset + size] !== 0) throw new Error('it is compressed, which TensorFlow does not do for checkpoints');
  const end = size - 4 * (block.readUInt32LE(size - 4) + 1);
  let key = Buffer.alloc(0);
  for (const reader = protobuf.Reader.create(block); reader.pos < end;) {
    const shared = reader.uint32();
    const fresh = reader.uint32();
    const valueBytes = reader.uint32();
    if (shared + fresh > LONGEST_KEY) throw new Error('a name is too long');
    const start = reader.pos;
    key = Buffer.concat([key.subarray(0, shared), block.subarray(start, start + fresh)]);
    reader.pos += fresh + valueBytes;
    yield [key.toString(), block.subarray(start + fresh, reader.pos)];
  }
}

function readTable(table: Buffer): Map<string, Buffer> {
  if (table.length < FOOTER_BYTES || table.readBigUInt64LE(table.length - 8) !== MAGIC)
    throw new Error('its end is missing');
  const footer = protobuf.Reader.create(table.subarray(-FOOTER_BYTES));
  // The first handle is that of a block which checkpoints leave empty.
  footer.skip().skip();
  return new Map(
    [...entriesOf(table, footer)].flatMap(([, handle]) => [...entriesOf(table, protobuf.Reader.create(handle))]),
  );
}

function readPart(path: string, offset: number, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  const file = openSync(path, 'r');
  try {
    readSync(file, bytes, 0, size, offset);
  } finally {
    closeSync(file);
  }
  return bytes;
}

/** The variables of a SavedModel. `prefix` is the path of its files, up to the extension. */
export class Checkpoint {
  private index?: Map<string, Buffer>;

  constructor(private readonly prefix: string) {}

  weight(key: string): Weight {
    const indexPath = `${this.prefix}.index`;
    if (!existsSync(indexPath))
      refuse(`the model has variables, but ${indexPath} is missing. Copy the whole SavedModel directory`);
    try {
      this.index ??= readTable(readFileSync(indexPath));
      return this.locate(key, this.index);
    } catch (error) {
      if (error instanceof ConversionError) throw error;
      return refuse(`${indexPath} is truncated or damaged: ${(error as Error).message}`);
    }
  }

  private locate(key: string, index: Map<string, Buffer>): Weight {
    const {shards, endianness} = decode('BundleHeader', index.get('')!);
    if (endianness !== 0) refuse('the checkpoint was written on a big-endian machine');
    const entry = decode('BundleEntry', index.get(key) ?? refuse(`the checkpoint has no variable ${quoted(key)}`));
    if (entry.slices.length > 0)
      refuse(`the variable ${quoted(key)} is saved in slices, which this converter does not join`);
    const [shard, count] = [entry.shard, shards].map(number => String(number).padStart(5, '0'));
    const path = `${this.prefix}.data-${shard}-of-${count}`;
    const offset = Number(entry.offset);
    const size = Number(entry.size);
    if (!existsSync(path)) refuse(`${path} is missing. Copy the whole SavedModel directory`);
    if (offset < 0 || statSync(path).size < offset + size)
      refuse(`${path} is truncated: the variable ${quoted(key)} ends at byte ${offset + size}`);
    return numericWeight(key, entry.dtype, sizesOf(entry.shape), size, () => {
      const bytes = readPart(path, offset, size);
      if (maskedChecksum(bytes) !== entry.checksum)
        refuse(`${path} is damaged: the checksum of ${quoted(key)} differs`);
      return bytes;
    });
  }
}
