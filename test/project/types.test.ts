import { readFileSync } from 'node:fs'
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
