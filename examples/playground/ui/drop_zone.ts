import {byId} from './dom.js';

/** A model's folder holds few files, and one of samples at most a thousand. */
const MOST_FILES = 5000;

function entriesOf(folder: FileSystemDirectoryEntry): () => Promise<FileSystemEntry[]> {
  const reader = folder.createReader();
  return () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
}

/** With the files of dropped folders, at any depth. */
async function filesOf({items, files}: DataTransfer): Promise<File[]> {
  const pending = [...items].flatMap(item => item.webkitGetAsEntry() ?? []);
  if (!pending.some(({isDirectory}) => isDirectory)) return [...files];
  const found: File[] = [];
  for (const entry of pending) {
    if (pending.length > MOST_FILES) throw new Error(`${pending[0].name} holds over ${MOST_FILES} files.`);
    if (entry.isFile) {
      found.push(await new Promise((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)));
      continue;
    }
    const next = entriesOf(entry as FileSystemDirectoryEntry);
    for (let some = await next(); some.length > 0; some = await next()) pending.push(...some);
  }
  return found.filter(({name}) => !name.startsWith('.'));
}

/** Passes on the files that are chosen, or dropped anywhere on the page. */
export function watchForFiles(take: (files: Promise<File[]>) => void): void {
  const zone = byId('drop-zone');
  const chooser = byId<HTMLInputElement>('files');
  byId('choose').addEventListener('click', () => chooser.click());
  chooser.addEventListener('change', () => {
    take(Promise.resolve([...chooser.files!]));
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
    if (event.dataTransfer) take(filesOf(event.dataTransfer));
  });
}
