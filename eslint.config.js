import js from '@eslint/js'
import { defineConfig, globalIgnores } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'

/** Each layer may import only those after it. */
const LAYERS = [
  'graphql',
  'finder',
  'merging',
  'loading',
  'connections',
  'fetching',
  'pages',
  'queries',
  'client',
  'keys',
  'relations',
  'batching',
  'types',
]

const layering = LAYERS.map((layer, position) => {
  const above = [...LAYERS.slice(0, position), 'create-assoc', 'index', 'v8']
  const patterns = [
    { regex: `^(\\.\\./)+(${above.join('|')})[/.]`, message: 'Imports point down the layers.' },
  ]
  if (layer !== 'types') patterns.push({ regex: '^@prisma/', message: 'Only the types may name Prisma.' })
  if (position > 0 && layer !== 'types')
    patterns.push({ regex: '^graphql$', message: 'Only src/graphql knows GraphQL.' })
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } }
})

/** The entry point for Prisma 8 shares only keys/, batching/ and the small files at the top. */
const unshared = LAYERS.filter((layer) => layer !== 'keys' && layer !== 'batching')
const v8Layering = {
  files: ['src/v8/**'],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+((${unshared.join('|')})/|(create-assoc|index)\\.)`,
            message: 'src/v8 imports only keys/, batching/ and the small files at the top.',
          },
          { regex: '^(@prisma/|prisma|graphql)', message: 'src/v8 imports nothing from Prisma or GraphQL.' },
        ],
      },
    ],
  },
}

export default defineConfig(
  globalIgnores(['**/dist/', '**/.generated/']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**'],
    linterOptions: { noInlineConfig: true },
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          paths: [
            {
              name: 'graphql',
              allowTypeImports: true,
              message: 'It is an optional peer: see type-kinds.ts.',
            },
          ],
        },
      ],
      '@typescript-eslint/no-import-type-side-effects': 'error',
      // Users merge their client into it.
      '@typescript-eslint/no-empty-object-type': ['error', { allowWithName: '^Register$' }],
      // One thing for each statement.
      'no-nested-ternary': 'error',
      'no-void': 'error',
      'no-restricted-syntax': [
        'error',
        { selector: 'SequenceExpression', message: 'Write each part as a statement.' },
        {
          selector:
            ':not(ExpressionStatement, ForStatement) > :matches(AssignmentExpression, UpdateExpression)',
          message: 'Make the assignment a statement of its own.',
        },
        {
          selector:
            '[id.type="ArrayPattern"] > ArrayExpression, [left.type="ArrayPattern"][operator="="] > ArrayExpression',
          message: 'Give each name a statement of its own.',
        },
      ],
      '@typescript-eslint/no-floating-promises': ['error', { ignoreVoid: false }],
      // A caller gets the very value that Prisma or a batch function threw, whatever it is.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  layering,
  v8Layering,
)
