import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const machine = ['actors/**', 'machines/**', 'messages/**', 'ufs/**'];
const injected = 'Time and chance are injected: use the scheduler and its seeded generator.';

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  { files: ['**/*.js', '**/*.cjs'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['**/*.ts'],
    ignores: ['test/**'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      // State changes while a task sleeps, which the compiler's narrowing does not know.
      '@typescript-eslint/no-unnecessary-condition': 'off',
    },
  },
  // In AssemblyScript `as` converts between kinds of integer, which to TypeScript are all `number`.
  {
    files: ['actors/fsck-ffs/plain/assembly/*.ts'],
    rules: { '@typescript-eslint/no-unnecessary-type-assertion': 'off' },
  },
  // A handler that is allowed to sleep is a generator even where it has no need to.
  { rules: { 'require-yield': 'off' } },
  {
    files: ['actors/**'],
    ignores: ['actors/userland/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "MemberExpression[property.name='current']:matches([object.name='scheduler'], [object.property.name='scheduler'])",
          message: "A handler works from its message and envelope, not from its caller's thread.",
        },
      ],
    },
  },
  {
    files: machine,
    rules: {
      'no-restricted-globals': [
        'error',
        ...['setTimeout', 'setInterval', 'setImmediate', 'Promise', 'performance', 'Buffer'].map(
          (name) => ({ name, message: injected }),
        ),
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: injected },
        { object: 'Math', property: 'random', message: injected },
      ],
    },
  },
);
