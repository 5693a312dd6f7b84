// Writes docs/api.md from the doc comments. With --check it fails instead, if that page is out of date.
import {readFileSync, writeFileSync} from 'node:fs';
import {format} from 'prettier';
import {Application, type Comment, type DeclarationReflection, ReflectionKind, type SignatureReflection} from 'typedoc';
import {SECTIONS} from './api_sections.js';

const PAGE = 'docs/api.md';

const TYPES = [ReflectionKind.Interface, ReflectionKind.TypeAlias];

const INTRODUCTION = `# API reference

All of these come from \`tfjs-quant-ops\`, except \`loadTFLiteModel\` and \`resetState\` from \`tfjs-quant-ops/tflite\` and \`fileSystem\` from \`tfjs-quant-ops/node\`. Each op is also a chained method, as in \`x.spaceToDepth(2)\`. [ops.md](ops.md) has their rules and limits.

In the signatures, \`Operand\` is a tensor or a \`TensorLike\`, and \`Pair\` is one number or one for each spatial axis. A layer also takes the usual \`name\`, \`inputShape\` and \`weights\`.`;

function textOf(comment?: Comment): string {
  return (comment?.summary ?? []).map(({text}) => text).join('');
}

/** A line break in a comment is no break on the page, unless it is in an example. */
function proseOf(comment?: Comment): string {
  const parts = textOf(comment).split(/(```[^]*?```)/);
  return parts.map((part, i) => (i % 2 ? part : part.replace(/(?<=\S)\n(?=\S)/g, ' '))).join('');
}

function tidied(type: unknown): string {
  return String(type).replaceAll('Tensor<Rank>', 'Tensor').replaceAll('<string | IOHandler>', '');
}

function parametersOf({parameters = []}: SignatureReflection): string {
  const each = parameters.map(({name, type, flags, defaultValue}) => {
    const hasDefault = defaultValue !== undefined && defaultValue !== '{}';
    if (hasDefault) return `${name}: ${tidied(type)} = ${defaultValue}`;
    return `${name}${flags.isOptional || defaultValue ? '?' : ''}: ${tidied(type)}`;
  });
  return each.join(', ');
}

/** An op is a constant that holds a function. */
function signaturesOf({signatures, type}: DeclarationReflection): SignatureReflection[] {
  return signatures ?? (type?.type === 'reflection' ? (type.declaration.signatures ?? []) : []);
}

async function codeBlock(code: string): Promise<string> {
  const style = {parser: 'typescript', singleQuote: true, bracketSpacing: false, printWidth: 100};
  return `\`\`\`ts\n${await format(code, style)}\`\`\``;
}

function declarationOf(name: string, signature: SignatureReflection): string {
  const generics = signature.typeParameters?.map(each => `${each.name} extends ${tidied(each.type)}`);
  return `function ${name}${generics ? `<${generics}>` : ''}(${parametersOf(signature)}): ${tidied(signature.type)};`;
}

function fieldRow(field: DeclarationReflection): string {
  const [method] = field.signatures ?? [];
  const type = method ? `(${parametersOf(method)}) => ${tidied(method.type)}` : tidied(field.type);
  const cell = (text: string): string => text.replaceAll('|', '\\|').replaceAll('"', "'");
  const meaning = proseOf(field.comment ?? method?.comment);
  return `| \`${field.name}${field.flags.isOptional ? '?' : ''}\` | \`${cell(type)}\` | ${meaning} |`;
}

function describeType(type: DeclarationReflection): string {
  const sentence = proseOf(type.comment);
  if (type.kind === ReflectionKind.TypeAlias)
    return `\`${type.name}\` is \`${tidied(type.type).replaceAll('"', "'")}\`. ${sentence}`.trim();
  const isOwn = ({inheritedFrom, flags}: DeclarationReflection): boolean => !inheritedFrom || !flags.isExternal;
  const fields = type.children!.filter(isOwn);
  // Names that need no comment need no table.
  if (fields.every(field => !field.comment && !field.signatures))
    return `\`${type.name}\` has ${fields.map(({name}) => `\`${name}\``).join(', ')}. ${sentence}`.trim();
  const table = [`| \`${type.name}\` | type | |`, '| --- | --- | --- |', ...fields.map(fieldRow)];
  return [sentence, table.join('\n')].filter(Boolean).join('\n\n');
}

class Page {
  private readonly waiting: Map<string, DeclarationReflection>;

  constructor(exported: DeclarationReflection[]) {
    this.waiting = new Map(exported.map(each => [each.name, each]));
  }

  async write(): Promise<string> {
    const parts = [INTRODUCTION];
    for (const [title, names] of Object.entries(SECTIONS)) {
      parts.push(`## ${title}`);
      for (const name of names) parts.push(`### ${name}`, ...(await this.entry(this.take(name))));
    }
    if (this.waiting.size > 0) throw new Error(`api_sections.ts has no place for ${[...this.waiting.keys()]}`);
    return `${parts.filter(Boolean).join('\n\n')}\n`;
  }

  private take(name: string): DeclarationReflection {
    const found = this.waiting.get(name);
    if (!found) throw new Error(`api_sections.ts names ${name}, which is no export`);
    this.waiting.delete(name);
    return found;
  }

  /** The types that a text names and that have not been shown, and then those that they name. */
  private typesIn(text: string): string[] {
    return (text.match(/\b[A-Z]\w+/g) ?? []).flatMap(name => {
      if (!this.waiting.get(name)?.kindOf(TYPES)) return [];
      const description = describeType(this.take(name));
      return [description, ...this.typesIn(description)];
    });
  }

  private async entry(exported: DeclarationReflection): Promise<string[]> {
    const {name, comment} = exported;
    if (exported.kindOf(TYPES)) return [describeType(exported)];
    const signatures = signaturesOf(exported);
    const code =
      signatures.length > 0
        ? signatures.map(signature => declarationOf(name, signature)).join('\n')
        : `const ${name}: ${tidied(exported.type)};`;
    const texts = new Set([comment, ...signatures.map(each => each.comment)].map(proseOf));
    const whole = [...texts].filter(Boolean).join('\n\n');
    const examples = whole.match(/```[^]*?```/g) ?? [];
    const sentences = whole.replace(/\s*```[^]*?```/g, '');
    return [await codeBlock(code), sentences, ...this.typesIn(code), ...examples];
  }
}

const typedoc = await Application.bootstrap({
  entryPoints: ['tools/build/api_entry.ts'],
  readme: 'none',
  logLevel: 'Warn',
  skipErrorChecking: true,
  disableSources: true,
  excludeExternals: true,
  sort: ['source-order'],
});
const page = await new Page((await typedoc.convert())!.children!).write();
if (!process.argv.includes('--check')) writeFileSync(PAGE, page);
else if (page !== readFileSync(PAGE, 'utf8')) throw new Error(`${PAGE} is out of date. Run: npm run docs:api`);
