import js from '@eslint/js'
import { defineConfig, globalIgnores } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'

const forbid = (folder, ...group) => ({
  files: [`src/${folder}/**`],
  rules: {
    'no-restricted-imports': ['error', { patterns: [{ group, message: 'Imports point down the layers.' }] }],
  },
})

export default defineConfig(
  globalIgnores(['**/dist/', '**/.generated/']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // A caller gets the very value that Prisma or a batch function threw, whatever it is.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  forbid('loading', 'graphql', '../graphql/*', '@prisma/*'),
  forbid('relations', 'graphql', '../graphql/*', '../loading/*', '@prisma/*'),
  forbid('batching', 'graphql', '../graphql/*', '../loading/*', '../relations/*', '@prisma/*'),
)
