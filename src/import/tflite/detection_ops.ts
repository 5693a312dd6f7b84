// The ends of detectors.
import {toReference} from 'flatbuffers/js/flexbuffers/reference.js';
import {type Attributes, type Ref, refOf} from '../../model/node.js';
import {MOST_DETECTIONS, PADDED_NODE, POST_PROCESS_NODE} from '../../nodes/detection_nodes.js';
import {type OpUse, type Translation, Unsupported} from './op_use.js';

/** The options of the post-process, with what stands for a missing one. */
const COUNTS = {max_detections: 0, max_classes_per_detection: 0, detections_per_class: 100, num_classes: 0};
const FLOATS = ['nms_score_threshold', 'nms_iou_threshold', 'y_scale', 'x_scale', 'h_scale', 'w_scale'];

/** They are a FlexBuffer's map, whose reader throws a plain string at a missing key. */
function optionOf(use: OpUse, key: string): number | undefined {
  try {
    const value = toReference(new Uint8Array(use.operator.customOptions).buffer).get(key as never);
    return Number(value.numericValue() ?? value.boolValue());
  } catch (error) {
    return typeof error === 'string' ? undefined : use.malformed('has options that cannot be read');
  }
}

function postProcess(use: OpUse): Ref[] {
  const attributes: Attributes = {use_regular_nms: Boolean(optionOf(use, 'use_regular_nms'))};
  for (const [key, fallback] of Object.entries(COUNTS)) {
    const count = Math.trunc(optionOf(use, key) ?? fallback);
    attributes[key] = count >= 1 && count <= MOST_DETECTIONS ? count : use.malformed(`has ${key} of ${count}`);
  }
  for (const key of FLOATS) {
    const value = Math.fround(optionOf(use, key) ?? 0);
    attributes[key] = Number.isFinite(value) ? {f: value} : use.malformed(`has ${key} of ${value}`);
  }
  const rows = (attributes.max_detections as number) * (attributes.max_classes_per_detection as number);
  const shapes = [[1, rows, 4], [1, rows], [1, rows], [1]];
  // The interpreter sets these, whatever the file records.
  for (const [i, tensor] of use.operator.outputs.entries())
    Object.assign(tensor, {type: 'float32', shape: shapes[i], quantization: undefined});
  const node = use.graph.add(POST_PROCESS_NODE, use.inputs(3), attributes);
  return shapes.map((_, i) => refOf(node, i));
}

function suppression(isSoft: boolean): Translation {
  return use => {
    if (use.tensor(0).type !== 'float32') throw new Unsupported(`of ${use.tensor(0).type}`);
    const node = use.graph.add(PADDED_NODE, [...use.inputs(5), isSoft ? use.input(5) : use.graph.scalar(0)]);
    return (isSoft ? [0, 1, 2] : [0, 2]).map(index => refOf(node, index));
  };
}

export const DETECTION: Record<string, Translation> = {
  'custom TFLite_Detection_PostProcess': postProcess,
  NON_MAX_SUPPRESSION_V4: suppression(false),
  NON_MAX_SUPPRESSION_V5: suppression(true),
};
