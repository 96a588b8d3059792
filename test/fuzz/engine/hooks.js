// Loads TypeScript from source. The product's own files get Istanbul's counters, and report what
// they compare.
import { createInstrumenter } from 'istanbul-lib-instrument';
import { readFile } from 'node:fs/promises';
import { fileURLToPath, URL } from 'node:url';
import ts from 'typescript';

const TESTS = new URL('../../', import.meta.url).href;
const { EqualsEqualsEqualsToken, ExclamationEqualsEqualsToken } = ts.SyntaxKind;
const compilerOptions = { target: 'ES2023', module: 'ESNext', inlineSourceMap: true };
const instrumenter = createInstrumenter({
  esModules: true,
  parserPlugins: ['typescript'],
  // With this, the lines of a stack trace stay those of the source.
  generatorOpts: { retainLines: true, compact: false },
});
let sites = 0;

/** Turns `a === b` into `__isEqual(a, b, SITE)`. */
function reportComparisons(context) {
  const { factory } = context;
  return function visit(original) {
    const node = ts.visitEachChild(original, visit, context);
    const operator = ts.isBinaryExpression(node) && node.operatorToken.kind;
    const isNegated = operator === ExclamationEqualsEqualsToken;
    if (operator !== EqualsEqualsEqualsToken && !isNegated) return node;
    if (ts.isTypeOfExpression(node.left)) return node;
    const operands = [node.left, node.right, factory.createNumericLiteral(sites++)];
    const call = factory.createCallExpression(factory.createIdentifier('__isEqual'), [], operands);
    return isNegated ? factory.createLogicalNot(call) : call;
  };
}

export async function load(url, context, nextLoad) {
  if (!url.endsWith('.ts')) return nextLoad(url, context);
  const fileName = fileURLToPath(url);
  const text = await readFile(fileName, 'utf8');
  const isProduct = !url.startsWith(TESTS);
  const counted = isProduct ? instrumenter.instrumentSync(text, fileName) : text;
  const transformers = { before: isProduct ? [reportComparisons] : [] };
  const { outputText } = ts.transpileModule(counted, { fileName, compilerOptions, transformers });
  return { format: 'module', source: outputText, shortCircuit: true };
}
