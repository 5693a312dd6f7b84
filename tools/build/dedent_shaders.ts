// Takes the indentation out of shader text, which minifiers must leave alone.
import ts from 'typescript';

const SHADER_FILE = /\/kernels\/(gpu|webgl|webgpu)\//;

function dedented(part: ts.TemplateLiteralLikeNode): ts.Node {
  const text = part.text.replace(/\n +/g, '\n');
  if (ts.isTemplateHead(part)) return ts.factory.createTemplateHead(text);
  if (ts.isTemplateMiddle(part)) return ts.factory.createTemplateMiddle(text);
  if (ts.isTemplateTail(part)) return ts.factory.createTemplateTail(text);
  return ts.factory.createNoSubstitutionTemplateLiteral(text);
}

export const dedentShaders: ts.TransformerFactory<ts.SourceFile> = context => file => {
  const visit = (node: ts.Node): ts.Node =>
    ts.isTemplateLiteralToken(node) ? dedented(node) : ts.visitEachChild(node, visit, context);
  return SHADER_FILE.test(file.fileName) ? ts.visitEachChild(file, visit, context) : file;
};
