// Reads a model's outputs for one picture as boxes, a mask or labels, where their shapes and values allow.
import type {Answer, Finding} from './messages.js';

const MOST_LABELS = 5;
const MOST_BOXES = 10;
const LEAST_BOX_SCORE = 0.3;
const LEAST_MASK_SIDE = 16;
const MOST_MASK_CHANNELS = 256;

export interface Output {
  shape: number[];
  /** An integer output's are scaled to the floats that they stand for. */
  values: Float32Array;
  labels?: string[];
}

/** Takes all outputs of a model. */
export type Reader = (outputs: Output[]) => Answer;

function nameOf(index: number, labels?: string[]): string {
  return labels?.[index] || `class ${index}`;
}

function isShare(value: number): boolean {
  return value >= 0 && value <= 1;
}

function areRankedScores({values}: Output): boolean {
  return values.every((score, i) => isShare(score) && (i === 0 || score <= values[i - 1]));
}

function areWhole({values}: Output): boolean {
  return values.every(Number.isInteger);
}

/** What non-max suppression gives: corners as shares of the picture, with falling scores and whole classes. */
function boxReader(outputs: Output[]): Reader | undefined {
  const corners = outputs.findIndex(
    ({shape, values}) => shape.length === 3 && shape[0] === 1 && shape[2] === 4 && values.every(v => v > -1 && v < 2),
  );
  if (corners < 0) return undefined;
  const lists = [...outputs.keys()].filter(i => `${outputs[i].shape}` === `1,${outputs[corners].shape[1]}`);
  const ranked = lists.filter(i => areRankedScores(outputs[i]));
  const scores = ranked.find(i => !areWhole(outputs[i])) ?? ranked[0];
  const classes = lists.find(i => i !== scores && areWhole(outputs[i]));
  if (scores === undefined || classes === undefined) return undefined;
  return own => {
    const all = Array.from(own[scores].values.subarray(0, MOST_BOXES), (score, row): Finding => ({
      name: nameOf(own[classes].values[row], own[classes].labels ?? own[scores].labels),
      score,
      corners: [...own[corners].values.subarray(4 * row, 4 * row + 4)],
    }));
    const reading = `Boxes that score ${LEAST_BOX_SCORE} or more, read as top, left, bottom and right`;
    return {reading, findings: all.filter(({score}) => score >= LEAST_BOX_SCORE)};
  };
}

function highestChannels(values: Float32Array, channels: number): Uint8Array {
  return new Uint8Array(values.length / channels).map((_, pixel) => {
    const own = values.subarray(pixel * channels, (pixel + 1) * channels);
    return own.reduce((best, value, channel) => (value > own[best] ? channel : best), 0);
  });
}

function maskReader(outputs: Output[]): Reader | undefined {
  const channelsOf = ({shape}: Output): number => shape[3] ?? 1;
  const isMask = (output: Output): boolean => {
    const [batch, height, width] = output.shape;
    const isImage = output.shape.length <= 4 && batch === 1 && Math.min(height, width) >= LEAST_MASK_SIDE;
    // A list of anchors has rank 3 too, and is far longer than wide.
    return isImage && Math.max(height / width, width / height) <= 4 && channelsOf(output) <= MOST_MASK_CHANNELS;
  };
  const masks = [...outputs.keys()].filter(i => isMask(outputs[i]));
  const chosen = masks.find(i => channelsOf(outputs[i]) === 1) ?? (outputs.length === 1 ? masks[0] : undefined);
  if (chosen === undefined) return undefined;
  const [, height, width, channels = 1] = outputs[chosen].shape;
  const threshold = outputs[chosen].values.every(isShare) ? 0.5 : 0;
  const holdsClasses = channels === 1 && areWhole(outputs[chosen]);
  const classesOf = (values: Float32Array): Uint8Array => {
    if (channels > 1) return highestChannels(values, channels);
    return Uint8Array.from(values, value => (holdsClasses ? value : Number(value > threshold)));
  };
  const reading =
    channels > 1 ? "Each pixel's highest channel" : holdsClasses ? "Each pixel's class" : `Pixels above ${threshold}`;
  return own => {
    const classes = classesOf(own[chosen].values);
    const shares = new Float64Array(MOST_MASK_CHANNELS);
    for (const each of classes) shares[each] += 1 / classes.length;
    const labels = channels > 1 || holdsClasses ? own[chosen].labels : ['outside', 'inside'];
    const findings = highest(shares, labels).filter(({score}) => score > 0);
    return {reading: `${reading}, with the shares of the picture`, findings, mask: {height, width, classes}};
  };
}

function highest(scores: Float32Array | Float64Array, labels?: string[]): Finding[] {
  const order = [...scores.keys()].sort((a, b) => scores[b] - scores[a]);
  return order.slice(0, MOST_LABELS).map(index => ({name: nameOf(index, labels), score: scores[index]}));
}

/** Beside other outputs, a list without labels is more likely landmarks or features. */
function labelReader(outputs: Output[]): Reader | undefined {
  const chosen = outputs.findIndex(
    ({shape, values, labels}) =>
      values.length > 1 && values.length === shape[shape.length - 1] && (labels || outputs.length === 1),
  );
  if (chosen < 0) return undefined;
  return own => ({reading: 'The highest scores', findings: highest(own[chosen].values, own[chosen].labels)});
}

/** It is chosen on the source's outputs, so that both models are read alike. */
export function readerFor(outputs: Output[]): Reader | undefined {
  return boxReader(outputs) ?? maskReader(outputs) ?? labelReader(outputs);
}
