import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** A search for a part's constructor must show what it is given, so each argument is named there. */
const NAMED_ARGUMENTS = [
  // A static factory may hand its own arguments to its constructor.
  'NewExpression > Identifier.arguments[name=/^(deps|parts|core)$/]:not([static=true] *)',
  'NewExpression > ObjectExpression > SpreadElement[argument.type="Identifier"][argument.name!=/^(runtime|options)$/]',
  'SpreadElement[argument.name=/^(deps|parts|core)$/]',
  'SpreadElement[argument.property.name=/^(deps|parts)$/]',
].map((selector) => ({ selector, message: 'Name each argument. Only `runtime` may be spread.' }));

/** A clock that is passed in makes each use choose between the date and monotonic time. */
const CLOCK_READS = [
  { object: 'Date', property: 'now' },
  { object: 'performance', property: 'now' },
  { object: 'process', property: 'hrtime' },
].map((read) => ({ ...read, message: 'Use a Clock: now() for dates, monotonicNow() for waits.' }));

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.strict,
  { rules: { curly: ['error', 'multi-line'] } },
  {
    files: ['{protocol,runtime,mesh,node,operator,directory,cli,monitoring}/**/*.{ts,cts}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      eqeqeq: 'error',
      'no-restricted-syntax': ['error', ...NAMED_ARGUMENTS],
      'no-restricted-properties': ['error', ...CLOCK_READS],
    },
  },
  {
    // These commands read the date once, to sign or check something, and then exit.
    files: ['cli/commands/**', 'cli/offline-signing.ts'],
    rules: {
      'no-restricted-properties': [
        'error',
        ...CLOCK_READS.filter(({ object }) => object !== 'Date'),
      ],
    },
  },
  { files: ['runtime/clock.ts'], rules: { 'no-restricted-properties': 'off' } },
);
