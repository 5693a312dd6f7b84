// Writes the playground as static files. All its links are relative, so it can be served from any path.
import {mkdirSync, writeFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {buildSite} from './site.js';

const directory = process.argv[2] ?? 'playground-site';
const {files} = await buildSite();
for (const [path, content] of Object.entries(files)) {
  mkdirSync(dirname(join(directory, path)), {recursive: true});
  writeFileSync(join(directory, path), content);
}
console.log(`Wrote ${Object.keys(files).length} files to ${directory}`);
