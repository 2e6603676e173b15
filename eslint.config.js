import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** The folders of src. Each may import only those before it, types included. */
const LAYERS = [
  ...['text', 'state', 'afs', 'config', 'policy', 'logs', 'cell', 'collectors', 'scheduler'],
  ...['checks', 'plans', 'past', 'places', 'metrics', 'alerts', 'notify', 'nagios', 'web', 'app', 'cli'],
];

const BROWSER = Object.fromEntries(
  'Node window URLSearchParams document navigator location fetch DOMParser AbortSignal setTimeout setInterval getSelection URL FormData innerWidth requestAnimationFrame'
    .split(' ')
    .map((name) => [name, 'readonly']),
);

const oneWay = LAYERS.slice(0, -1).map((folder, at) => ({
  files: [`src/${folder}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${LAYERS.slice(at + 1).join('|')})/`,
            message: `${folder} may import only the folders before it in eslint.config.js.`,
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', '.cache'] },
  js.configs.recommended,
  typescript.configs.recommended,
  oneWay,
  {
    files: ['src/web/assets/*.js'],
    languageOptions: { sourceType: 'script', globals: BROWSER },
  },
  { files: ['lab/grafana/*.js'], languageOptions: { globals: BROWSER } },
  {
    files: ['src/**/*.ts', 'scripts/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: "ImportDeclaration[importKind='value'][source.value='zod'] > ImportSpecifier[imported.name='z']",
          message: "Write `import * as z`, or the bundle takes in all of zod's locales.",
        },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
);
