import {inspect, type Inspection, type OpUse, type Port} from '../inspection/inspect.js';
import {MAX_MEGABYTES, readModelFiles} from '../inspection/model_files.js';
import type {BackendPicker} from './backend_picker.js';
import {byId, element, formatMilliseconds, messageOf, setStatus, tableRow} from './dom.js';

const SUPPLIERS: Record<OpUse['supplier'], string> = {
  plugin: 'This plugin',
  tfjs: 'TensorFlow.js',
  nobody: 'Missing',
  unconfirmed: '–',
};

function formatShape(shape?: number[]): string {
  return shape ? `[${shape.map(size => (size < 0 ? '?' : size)).join(', ')}]` : '–';
}

function portRow({name, dtype = '–', shape}: Port): HTMLElement {
  return tableRow(name, dtype, formatShape(shape));
}

function opRow({op, count, supplier}: OpUse): HTMLElement {
  // On a phone a long name breaks between its words.
  const words = op.split(/(?=[A-Z][a-z])/).flatMap(word => [element('wbr', ''), word]);
  return tableRow(element('span', '', ...words), String(count), element('span', supplier, SUPPLIERS[supplier]));
}

/** Takes a graph model's files, dropped anywhere on the page or chosen, and describes and times it. */
export class BringPanel {
  private readonly status = byId('bring-status');
  private readonly details = byId('model-details');
  private latestRequest = 0;

  constructor(private readonly backends: BackendPicker) {
    const zone = byId('drop-zone');
    const chooser = byId<HTMLInputElement>('files');
    byId('size-limit').textContent = `${MAX_MEGABYTES} MB`;
    byId('choose').addEventListener('click', () => chooser.click());
    chooser.addEventListener('change', () => {
      void this.open([...chooser.files!]);
      // Otherwise choosing the same files again would do nothing.
      chooser.value = '';
    });
    // A drop that missed the zone would replace the page, and the trained model with it.
    document.addEventListener('dragover', event => {
      event.preventDefault();
      zone.classList.add('hovered');
    });
    document.addEventListener('dragleave', () => zone.classList.remove('hovered'));
    document.addEventListener('drop', event => {
      event.preventDefault();
      zone.classList.remove('hovered');
      void this.open([...(event.dataTransfer?.files ?? [])]);
    });
  }

  private async open(files: File[]): Promise<void> {
    if (files.length === 0) return;
    const request = ++this.latestRequest;
    this.details.hidden = true;
    setStatus(this.status, 'busy', 'Loading. The model runs once any training has ended.');
    this.status.scrollIntoView({block: 'nearest'});
    try {
      const model = await readModelFiles(files);
      const [inspection, backend] = await this.backends.run(async label => [await inspect(model), label] as const);
      if (request === this.latestRequest) this.show(model.name, backend, inspection);
    } catch (error) {
      if (request === this.latestRequest) setStatus(this.status, 'error', messageOf(error));
    }
  }

  private show(name: string, backend: string, {inputs, outputs, ops, outcome}: Inspection): void {
    byId('inputs').replaceChildren(...inputs.map(portRow));
    byId('outputs').replaceChildren(...outputs.map(portRow));
    byId('ops').replaceChildren(...ops.map(opRow));
    this.details.hidden = false;
    if ('failure' in outcome)
      return setStatus(this.status, 'error', `${name} did not run on ${backend}: ${messageOf(outcome.failure)}`);
    const {milliseconds, runs, shapes} = outcome;
    const fed = shapes.length > 0 ? ` on zeros of shape ${shapes.map(formatShape).join(' and ')}` : '';
    setStatus(
      this.status,
      'done',
      `${name} ran in ${formatMilliseconds(milliseconds)} on ${backend} (median of ${runs}${fed}).`,
    );
  }
}
