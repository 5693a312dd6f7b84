import {ByteBuffer} from 'flatbuffers';

// The numbers of fields in TensorFlow Lite's schema.
const MODEL = {subgraphs: 2};
const SUBGRAPH = {tensors: 0, operators: 3};
const OPERATOR = {outputs: 2};
const TENSOR = {shape: 0, shapeSignature: 7, hasRank: 8};

/** A copy of a .tflite file in which no op's result records its shape. The interpreter works those out itself. */
export function withoutInnerShapes(file: Uint8Array) {
  const buffer = new ByteBuffer(file.slice());
  const fieldAt = (table: number, field: number) => {
    const offset = buffer.__offset(table, 4 + 2 * field);
    return offset ? table + offset : undefined;
  };
  const placesIn = (table: number, field: number) => {
    const at = fieldAt(table, field);
    return Array.from({length: at ? buffer.__vector_len(at) : 0}, (_, i) => buffer.__vector(at) + 4 * i);
  };
  const tablesIn = (table: number, field: number) => placesIn(table, field).map(at => buffer.__indirect(at));

  const [subgraph] = tablesIn(buffer.__indirect(0), MODEL.subgraphs);
  const tensors = tablesIn(subgraph, SUBGRAPH.tensors);
  for (const at of tablesIn(subgraph, SUBGRAPH.operators).flatMap(operator => placesIn(operator, OPERATOR.outputs))) {
    const [shape, signature, hasRank] = Object.values(TENSOR).map(field =>
      fieldAt(tensors[buffer.readInt32(at)], field),
    );
    for (const list of [shape, signature]) if (list) buffer.writeInt32(buffer.__indirect(list), 0);
    if (hasRank) buffer.writeInt8(hasRank, 0);
  }
  return buffer.bytes();
}
