// Non-max suppression. A box is its corners: y, x, and again y, x.
const {fround, max, min} = Math;

export type Box = ArrayLike<number>;

/** Intersection over union, in float32. */
function overlapOf(a: Box, b: Box): number {
  let areaOfA = 1;
  let areaOfB = 1;
  let shared = 1;
  for (const axis of [0, 1]) {
    const start = max(min(a[axis], a[axis + 2]), min(b[axis], b[axis + 2]));
    const end = min(max(a[axis], a[axis + 2]), max(b[axis], b[axis + 2]));
    areaOfA = fround(areaOfA * fround(Math.abs(a[axis + 2] - a[axis])));
    areaOfB = fround(areaOfB * fround(Math.abs(b[axis + 2] - b[axis])));
    shared = fround(shared * max(fround(end - start), 0));
  }
  return areaOfA > 0 && areaOfB > 0 ? fround(shared / fround(fround(areaOfA + areaOfB) - shared)) : 0;
}

/** A heap of indices, with the highest score on top, and of equal ones the first. Few are taken, so it beats a sort. */
export class Ranking {
  private readonly heap: number[] = [];

  constructor(
    readonly scores: Float32Array,
    takesPart: (score: number) => boolean,
  ) {
    for (let index = 0; index < scores.length; index++) if (takesPart(scores[index])) this.heap.push(index);
    for (let place = (this.heap.length >> 1) - 1; place >= 0; place--) this.sink(place);
  }

  get size(): number {
    return this.heap.length;
  }

  get top(): number {
    return this.heap[0];
  }

  dropTop(): void {
    const last = this.heap.pop()!;
    if (this.size === 0) return;
    this.heap[0] = last;
    this.sink(0);
  }

  lowerTop(score: number): void {
    this.scores[this.top] = score;
    this.sink(0);
  }

  private isBefore(a: number, b: number): boolean {
    return this.scores[a] > this.scores[b] || (this.scores[a] === this.scores[b] && a < b);
  }

  private sink(place: number): void {
    const {heap} = this;
    const index = heap[place];
    for (let child = 2 * place + 1; child < heap.length; place = child, child = 2 * place + 1) {
      if (child + 1 < heap.length && this.isBefore(heap[child + 1], heap[child])) child++;
      if (!this.isBefore(heap[child], index)) break;
      heap[place] = heap[child];
    }
    heap[place] = index;
  }
}

export interface Detection {
  anchor: number;
  label: number;
  score: number;
  box: Box;
}

export interface Limits {
  total: number;
  perClass: number;
  overlap: number;
}

/** The best boxes that overlap no better one of their class too much. `ranking` has all anchors of each class in turn. */
export function suppressByClass(
  ranking: Ranking,
  anchors: number,
  boxOf: (anchor: number, label: number) => Box,
  {total, perClass, overlap}: Limits,
): Detection[] {
  const chosen: Detection[] = [];
  const byClass: Box[][] = [];
  for (; ranking.size > 0 && chosen.length < total; ranking.dropTop()) {
    const anchor = ranking.top % anchors;
    const label = Math.floor(ranking.top / anchors);
    const rivals = (byClass[label] ??= []);
    if (rivals.length >= perClass) continue;
    const box = boxOf(anchor, label);
    if (rivals.some(rival => overlapOf(box, rival) > overlap)) continue;
    rivals.push(box);
    chosen.push({anchor, label, box, score: ranking.scores[ranking.top]});
  }
  return chosen;
}

/** For scores of [anchors, columns]: those of each class in turn, from the column `first`. */
export function scoresByClass(scores: Float32Array, anchors: number, first = 0): Float32Array {
  const columns = scores.length / anchors || 0;
  const moved = new Float32Array(anchors * (columns - first));
  for (let anchor = 0; anchor < anchors; anchor++)
    for (let column = first; column < columns; column++)
      moved[(column - first) * anchors + anchor] = scores[anchor * columns + column];
  return moved;
}

/** TensorFlow Lite's rule for one class. With a `sigma`, an overlap below the limit lowers the score. */
export function suppressSoftly(
  boxes: Float32Array,
  scores: Float32Array,
  [limit, overlap, threshold, sigma]: number[],
): {indices: number[]; scores: number[]} {
  const ranking = new Ranking(scores.slice(), score => score > threshold);
  const boxAt = (index: number): Box => boxes.subarray(4 * index, 4 * index + 4);
  const decay = sigma > 0 ? fround(-0.5 / sigma) : 0;
  const chosen = {indices: [] as number[], scores: [] as number[]};
  // How many of the chosen each box has met.
  const met = new Int32Array(scores.length);
  for (const count = min(limit, ranking.size); chosen.indices.length < count && ranking.size > 0;) {
    const index = ranking.top;
    let score = ranking.scores[index];
    for (let i = chosen.indices.length - 1; i >= met[index] && score > threshold; i--) {
      const share = overlapOf(boxAt(index), boxAt(chosen.indices[i]));
      score = share >= overlap ? NaN : fround(score * fround(Math.exp(fround(fround(decay * share) * share))));
    }
    met[index] = chosen.indices.length;
    // A chosen box stays, until it meets itself.
    if (score === ranking.scores[index]) {
      chosen.indices.push(index);
      chosen.scores.push(score);
    } else if (score > threshold) ranking.lowerTop(score);
    else ranking.dropTop();
  }
  return chosen;
}
