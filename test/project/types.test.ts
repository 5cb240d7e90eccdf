import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import * as api from 'prisma-assoc'
import ts from 'typescript'
import { expect, it } from 'vitest'
import { typeCheck } from '../../scripts/lib/commands.js'

it.each(['typed', 'unregistered', 'variables'])(
  'compiles test/types/%s.ts, and refuses the lines that it marks',
  async (name) => {
    expect(await typeCheck([`test/types/${name}.ts`], '--declaration')).toBe('')
  },
)

it('has no unchecked type in public but that of results which no client describes', () => {
  const code = readFileSync('dist/index.d.mts', 'utf8').replace(/\/\*[^]*?\*\//g, '')
  expect(code).toContain('resolveAssoc')
  expect(code).not.toMatch(/\bany\b/)
  const lines = code.split('\n').filter((line) => /\bUnchecked\b/.test(line))
  expect(lines.map((line) => line.trim())).toEqual([
    'type Unchecked = ReturnType<typeof JSON.parse>;',
    '[field: string]: Unchecked;',
    'interface UntypedRelation extends ListLike<Unchecked>, UntypedRow {}',
    'readonly [Symbol.unscopables]: Unchecked;',
  ])
})

it('documents every export with an example', () => {
  const program = ts.createProgram(['dist/index.d.mts'], { noResolve: true, noLib: true, types: [] })
  const checker = program.getTypeChecker()
  const exported = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile('dist/index.d.mts')),
  )
  const hasExample = (symbol) =>
    checker
      .getAliasedSymbol(symbol)
      .getJsDocTags()
      .some(({ name }) => name === 'example')
  expect(exported.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(api)))
  expect(exported.filter((symbol) => !hasExample(symbol)).map(({ name }) => name)).toEqual([])
})

it('completes a path step by step', () => {
  const file = resolve('test/types/completion.ts')
  const lines = ["loadAssoc(user, '')", "loadAssoc(user, 'posts.')", "resolveAssoc('posts.tags.p')"]
  const text = `import { createAssoc } from 'prisma-assoc'
    import type { PrismaClient, User } from '../../prisma/.generated/client/client.js'
    declare const client: PrismaClient, user: User
    const { loadAssoc, resolveAssoc } = createAssoc({ client })
    ${lines.join('\n')}`
  const readFile = (name) => (name === file ? text : ts.sys.readFile(name))
  const service = ts.createLanguageService({
    ...ts.sys,
    readFile,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.NodeNext, types: [] }),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [file],
    getScriptVersion: () => '1',
    getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(readFile(name) ?? ''),
  })
  const offered = lines.map((line) =>
    service
      .getCompletionsAtPosition(file, text.indexOf(line) + line.length - 2, {})
      .entries.map(({ name }) => name),
  )
  expect(offered[0].sort()).toEqual(['comments', 'posts'])
  expect(offered[1].filter((name) => name.includes('.')).sort()).toEqual([
    'posts.comments',
    'posts.tags',
    'posts.user',
  ])
  expect(offered[2]).toContain('posts.tags.posts')
})
