import {PIXELS, SIDE} from '../training/digits.js';
import type {Point} from './plot.js';

/** MNIST fits each digit in a box of this side, and puts its centre of mass in the middle. */
const DIGIT_BOX = 20;
const PEN_WIDTH = 22;
const KEY_STRIDE = 14;
const ARROWS = new Map([
  ['ArrowLeft', [-1, 0]],
  ['ArrowRight', [1, 0]],
  ['ArrowUp', [0, -1]],
  ['ArrowDown', [0, 1]],
]);

function smallCanvas(): OffscreenCanvasRenderingContext2D {
  return new OffscreenCanvas(SIDE, SIDE).getContext('2d', {willReadFrequently: true})!;
}

/** The centre of mass and the longer side of the ink, or nothing for a blank image. */
function measureInk({data, width}: ImageData): (Point & {extent: number}) | undefined {
  let left = width;
  let top = width;
  let right = 0;
  let bottom = 0;
  let mass = 0;
  let sumX = 0;
  let sumY = 0;
  for (let i = 0; i < data.length / 4; i++) {
    const x = i % width;
    const y = Math.floor(i / width);
    const ink = data[4 * i + 3];
    if (ink === 0) continue;
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
    [mass, sumX, sumY] = [mass + ink, sumX + ink * x, sumY + ink * y];
  }
  return mass ? {x: sumX / mass, y: sumY / mass, extent: 1 + Math.max(right - left, bottom - top)} : undefined;
}

/** A square canvas to draw on by pointer, or by arrow keys with Shift held. Ink is opacity. */
export class Sketchpad {
  private readonly context: CanvasRenderingContext2D;
  private pen: Point;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly cursor: HTMLElement,
    private readonly onChange: () => void,
  ) {
    this.context = canvas.getContext('2d', {willReadFrequently: true})!;
    Object.assign(this.context, {lineWidth: PEN_WIDTH, lineCap: 'round', strokeStyle: 'white'});
    this.pen = {x: canvas.width / 2, y: canvas.height / 2};
    canvas.addEventListener('pointerdown', event => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      this.pen = this.pointOf(event);
      this.movePen(this.pen, true);
    });
    canvas.addEventListener('pointermove', event => {
      if (canvas.hasPointerCapture(event.pointerId)) this.movePen(this.pointOf(event), true);
    });
    canvas.addEventListener('pointerup', onChange);
    canvas.addEventListener('keydown', event => this.onKey(event));
  }

  clear(): void {
    this.context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    this.onChange();
  }

  show(pixels: Uint8Array): void {
    const small = smallCanvas();
    const image = small.createImageData(SIDE, SIDE);
    pixels.forEach((ink, i) => image.data.set([255, 255, 255, ink], 4 * i));
    small.putImageData(image, 0, 0);
    this.context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    this.context.drawImage(small.canvas, 0, 0, this.canvas.width, this.canvas.height);
    this.onChange();
  }

  /** The drawing, framed like an MNIST digit: a dense network knows nothing of shifts or sizes. */
  read(): Uint8Array | undefined {
    const {width} = this.canvas;
    const ink = measureInk(this.context.getImageData(0, 0, width, width));
    if (!ink) return undefined;
    const scale = DIGIT_BOX / ink.extent;
    const small = smallCanvas();
    small.imageSmoothingQuality = 'high';
    small.drawImage(this.canvas, SIDE / 2 - ink.x * scale, SIDE / 2 - ink.y * scale, width * scale, width * scale);
    const {data} = small.getImageData(0, 0, SIDE, SIDE);
    return Uint8Array.from({length: PIXELS}, (_, i) => data[4 * i + 3]);
  }

  private pointOf({offsetX, offsetY}: PointerEvent): Point {
    const scale = this.canvas.width / this.canvas.clientWidth;
    return {x: offsetX * scale, y: offsetY * scale};
  }

  private onKey(event: KeyboardEvent): void {
    const direction = ARROWS.get(event.key);
    if (!direction) return;
    event.preventDefault();
    const stride = (from: number, sign: number): number =>
      Math.min(Math.max(from + sign * KEY_STRIDE, 0), this.canvas.width);
    this.movePen({x: stride(this.pen.x, direction[0]), y: stride(this.pen.y, direction[1])}, event.shiftKey);
    if (event.shiftKey) this.onChange();
  }

  private movePen(to: Point, draws: boolean): void {
    if (draws) {
      this.context.beginPath();
      this.context.moveTo(this.pen.x, this.pen.y);
      this.context.lineTo(to.x, to.y);
      this.context.stroke();
    }
    this.pen = to;
    this.cursor.style.left = `${(100 * to.x) / this.canvas.width}%`;
    this.cursor.style.top = `${(100 * to.y) / this.canvas.height}%`;
  }
}
