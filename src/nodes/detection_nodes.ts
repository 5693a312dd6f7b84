// A detector's last step. It runs on the host, and pads its results, so their sizes do not depend on the data.
import type {GraphNode, OpExecutor} from '@tensorflow/tfjs-converter';
import {engine, scalar, type Tensor, tensor} from '@tensorflow/tfjs-core';
import {
  type Box,
  type Detection,
  Ranking,
  scoresByClass,
  suppressByClass,
  suppressSoftly,
} from '../../kernels/cpu/suppression.js';
import {fail, show} from '../../kernels/shared/checks.js';
import {clamp} from '../../kernels/shared/float32.js';

export const POST_PROCESS_NODE = 'QuantOpsDetectionPostProcess';
export const PADDED_NODE = 'QuantOpsPaddedNonMaxSuppression';
export const COMBINED_NODE = 'QuantOpsCombinedNonMaxSuppression';

/** Real detectors give some hundreds. */
export const MOST_DETECTIONS = 2 ** 20;

/** Takes the values of a node's inputs, and their shapes. */
type Work = (values: Float32Array[], shapes: number[][], attrs: Record<string, number>) => Tensor[];

/** `execute` runs in a scope, and cannot wait. `executeAsync` has none, and so need not block on a GPU. */
function onHost(work: Work): OpExecutor {
  return ({inputs, attrs}: GraphNode) => {
    const shapes = inputs.map(({shape}) => shape);
    const run = (values: unknown[]): Tensor[] =>
      work(values as Float32Array[], shapes, attrs as Record<string, number>);
    return engine().state.activeScope
      ? run(inputs.map(input => input.dataSync()))
      : Promise.all(inputs.map(input => input.data())).then(run);
  };
}

function checkShapes(op: string, fits: boolean, shapes: number[][]): void {
  if (!fits) fail(op, `the boxes and scores do not fit each other: their shapes are ${shapes.map(show).join(' and ')}`);
}

function checkLimits(op: string, counts: number[], overlap: number): void {
  if (!counts.every(count => count >= 0 && count <= MOST_DETECTIONS))
    fail(op, `the most boxes to give must be from 0 to ${MOST_DETECTIONS}, got ${counts.join(' and ')}`);
  if (!(overlap >= 0 && overlap <= 1)) fail(op, `the threshold of overlap must be from 0 to 1, got ${overlap}`);
}

/** The boxes, scores and labels of each image, padded with zeros. */
function tensorsOf(images: Detection[][], length: number): Tensor[] {
  const [boxes, scores, labels] = [4, 1, 1].map(width => new Float32Array(images.length * length * width));
  images.forEach((detections, image) =>
    detections.forEach(({box, score, label}, row) => {
      const at = image * length + row;
      boxes.set(box, 4 * at);
      scores[at] = score;
      labels[at] = label;
    }),
  );
  const shape = [images.length, length];
  return [tensor(boxes, [...shape, 4]), tensor(scores, shape), tensor(labels, shape)];
}

/** For scores of [anchors, columns]: the highest of each anchor, from the column `first`. */
function bestScores(scores: Float32Array, anchors: number, first: number): Float32Array {
  const columns = scores.length / anchors;
  return new Float32Array(anchors).map((_, anchor) => {
    let best = -Infinity;
    for (let at = anchor * columns + first; at < (anchor + 1) * columns; at++) if (scores[at] > best) best = scores[at];
    return best;
  });
}

/** TensorFlow Lite's TFLite_Detection_PostProcess, with its options as attributes. */
const postProcess: Work = ([encodings, scores, anchors], shapes, attrs) => {
  const [[, count, width], [, , columns]] = shapes;
  const {num_classes: classes, max_detections: total, max_classes_per_detection: perAnchor} = attrs;
  const background = columns - classes;
  const isAlike = shapes.join(' ') === `1,${count},${width} 1,${count},${columns} ${count},4`;
  checkShapes(POST_PROCESS_NODE, isAlike && width >= 4 && (background === 0 || background === 1), shapes);
  const limits = {total, perClass: total, overlap: attrs.nms_iou_threshold};
  checkLimits(POST_PROCESS_NODE, [total * perAnchor], limits.overlap);
  const scales = [attrs.y_scale, attrs.x_scale, attrs.h_scale, attrs.w_scale];
  const boxOf = (anchor: number): Box =>
    new Float32Array(4).map((_, corner) => {
      const axis = corner % 2;
      const size = anchors[4 * anchor + axis + 2];
      const centre = (encodings[width * anchor + axis] / scales[axis]) * size + anchors[4 * anchor + axis];
      const half = 0.5 * Math.exp(encodings[width * anchor + axis + 2] / scales[axis + 2]) * size;
      return Math.fround(centre) + (corner < 2 ? -1 : 1) * Math.fround(half);
    });
  const rank = (all: Float32Array): Ranking => new Ranking(all, score => score >= attrs.nms_score_threshold);
  /** An anchor's best classes. */
  const rowsOf = ({anchor, box}: Detection): Detection[] => {
    const own = scores.subarray(anchor * columns + background, (anchor + 1) * columns);
    const labels = [...own.keys()].sort((a, b) => own[b] - own[a]);
    return Array.from({length: perAnchor}, (_, i) =>
      i < classes ? {anchor, box, label: labels[i], score: own[labels[i]]} : {anchor, box: [], label: 0, score: 0},
    );
  };
  const isRegular = attrs.use_regular_nms;
  if (isRegular) limits.perClass = attrs.detections_per_class;
  const chosen = suppressByClass(
    rank((isRegular ? scoresByClass : bestScores)(scores, count, background)),
    count,
    boxOf,
    limits,
  );
  const [boxes, best, labels] = tensorsOf([isRegular ? chosen : chosen.flatMap(rowsOf)], total * perAnchor);
  return [boxes, labels, best, tensor([chosen.length])];
};

/** TensorFlow Lite's NON_MAX_SUPPRESSION_V5. */
const padded: Work = ([boxes, scores, ...scalars], shapes) => {
  const settings = scalars.map(([value]) => value);
  const [length, overlap] = settings;
  checkShapes(PADDED_NODE, `${shapes[0]}` === `${shapes[1]},4` && shapes[1].length === 1, shapes.slice(0, 2));
  checkLimits(PADDED_NODE, [length], overlap);
  const chosen = suppressSoftly(boxes, scores, settings);
  const indices = Int32Array.from({length}, (_, i) => chosen.indices[i] ?? 0);
  const lowered = Float32Array.from({length}, (_, i) => chosen.scores[i] ?? 0);
  return [tensor(indices), tensor(lowered), scalar(chosen.indices.length, 'int32')];
};

/** TensorFlow's CombinedNonMaxSuppression. */
const combined: Work = ([boxes, scores, [perClass], [most], [overlap], [threshold]], shapes, attrs) => {
  const [batch, anchors, classes] = shapes[1];
  const sets = shapes[0][2];
  const fits = `${shapes[0]}` === `${batch},${anchors},${sets},4` && shapes[1].length === 3;
  checkShapes(COMBINED_NODE, fits && (sets === 1 || sets === classes), shapes.slice(0, 2));
  const total = attrs.pad_per_class ? Math.min(most, perClass * classes) : most;
  checkLimits(COMBINED_NODE, [batch * total], overlap);
  const images = Array.from({length: batch}, (_, image) => {
    const own = scores.subarray(image * anchors * classes, (image + 1) * anchors * classes);
    const boxOf = (anchor: number, label: number): Box => {
      const at = 4 * ((image * anchors + anchor) * sets + (label % sets));
      return boxes.slice(at, at + 4);
    };
    const ranking = new Ranking(scoresByClass(own, anchors), score => score > threshold);
    const chosen = suppressByClass(ranking, anchors, boxOf, {total, perClass, overlap});
    if (attrs.clip_boxes) for (const each of chosen) each.box = Array.from(each.box, corner => clamp(corner, 0, 1));
    return chosen;
  });
  return [...tensorsOf(images, total), tensor(Int32Array.from(images, ({length}) => length))];
};

export const detectionNodes = {
  [POST_PROCESS_NODE]: onHost(postProcess),
  [PADDED_NODE]: onHost(padded),
  [COMBINED_NODE]: onHost(combined),
};
