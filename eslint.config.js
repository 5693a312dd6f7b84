import js from '@eslint/js';
import tseslint from 'typescript-eslint';

export default tseslint.config(
  {ignores: ['dist/', 'playground-site/', 'bench/models/cache/', '**/*.generated.ts']},
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['{src,kernels,tools,bench,examples}/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', {allowExpressions: true}],
      // Vite hoists a function in a block to a `var`, which then clashes with a name from another module.
      'no-inner-declarations': ['error', 'functions', {blockScopedFunctions: 'disallow'}],
      'one-var': ['error', 'never'],
      'no-sequences': ['error', {allowInParentheses: false}],
      'no-restricted-syntax': [
        'error',
        {
          selector: 'VariableDeclarator[id.type="ArrayPattern"] > ArrayExpression.init:not(:has(> SpreadElement))',
          message: 'Declare each value in a statement of its own.',
        },
      ],
    },
  },
);
