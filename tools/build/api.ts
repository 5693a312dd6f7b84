// Writes docs/api.md from the doc comments. With --check it fails instead, if that page is out of date.
import {mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {Application, type TypeDocOptions} from 'typedoc';
import type {PluginOptions} from 'typedoc-plugin-markdown';

const PAGE = 'docs/api.md';
const out = mkdtempSync(join(tmpdir(), 'api-'));

const options: TypeDocOptions & PluginOptions = {
  entryPoints: ['tools/build/api_entry.ts'],
  name: 'API reference',
  plugin: ['typedoc-plugin-markdown'],
  out,
  router: 'module',
  readme: 'none',
  logLevel: 'Warn',
  skipErrorChecking: true,
  validation: {notExported: false},
  excludeExternals: true,
  disableSources: true,
  hidePageHeader: true,
  groupOrder: ['Variables', 'Functions', '*'],
  useCodeBlocks: true,
  parametersFormat: 'table',
  interfacePropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
};

try {
  const typedoc = await Application.bootstrapWithPlugins(options);
  await typedoc.generateOutputs((await typedoc.convert())!);
  // An op is a constant that holds a function.
  const page = readFileSync(join(out, 'README.md'), 'utf8').replace('## Variables', '## Ops and constants');
  if (!process.argv.includes('--check')) writeFileSync(PAGE, page);
  else if (page !== readFileSync(PAGE, 'utf8')) throw new Error(`${PAGE} is out of date. Run: npm run docs:api`);
} finally {
  rmSync(out, {recursive: true});
}
