// A model's answer on one picture, before and after.
import type {Answer} from '../bring/messages.js';
import {byId, element} from './dom.js';

const BOX_COLOUR = '#ffd400';

/** Class 0 is clear. The others' steps are prime to 256, so that neighbours differ. */
function colourOf(label: number): number[] {
  return label === 0 ? [0, 0, 0, 0] : [(label * 37) % 256, (label * 151) % 256, (label * 229) % 256, 160];
}

function drawMask(context: CanvasRenderingContext2D, {height, width, classes}: NonNullable<Answer['mask']>): void {
  const image = new ImageData(width, height);
  classes.forEach((label, pixel) => image.data.set(colourOf(label), 4 * pixel));
  const layer = new OffscreenCanvas(width, height);
  layer.getContext('2d')!.putImageData(image, 0, 0);
  context.drawImage(layer, 0, 0, context.canvas.width, context.canvas.height);
}

function drawBox(context: CanvasRenderingContext2D, [top, left, bottom, right]: number[], number: number): void {
  const {width, height} = context.canvas;
  const x = Math.max(left * width, 0);
  const y = Math.max(top * height, 0);
  context.strokeStyle = context.fillStyle = BOX_COLOUR;
  context.lineWidth = 3;
  context.strokeRect(x, y, right * width - x, bottom * height - y);
  context.fillRect(x, y, 26, 22);
  context.fillStyle = 'black';
  context.font = '18px sans-serif';
  context.fillText(`${number}`, x + 3, y + 17);
}

function figureOf(title: string, picture: ImageBitmap, {findings, mask}: Answer): HTMLElement {
  const canvas = Object.assign(document.createElement('canvas'), {width: picture.width, height: picture.height});
  canvas.role = 'img';
  canvas.ariaLabel = `${title}: the picture, with the answer that is listed below`;
  const context = canvas.getContext('2d')!;
  context.drawImage(picture, 0, 0);
  if (mask) drawMask(context, mask);
  findings.forEach(({corners}, i) => corners && drawBox(context, corners, i + 1));
  const rows = findings.map(({name, score}) => element('li', '', `${name}: ${score.toFixed(3)}`));
  const list = rows.length > 0 ? element('ol', '', ...rows) : element('p', 'note', 'Nothing was found.');
  return element('figure', '', element('figcaption', '', title), canvas, list);
}

export function showAnswers(name: string, picture: ImageBitmap, [before, after]: Answer[]): void {
  byId('answer-reading').textContent = `${name}. ${before.reading}.`;
  byId('answers').replaceChildren(figureOf('Before', picture, before), figureOf('After', picture, after));
  byId('answer').hidden = false;
}
