// What an editor shows for the built package, asked of TypeScript's language service.
import { resolve } from 'node:path'
import { createAssoc } from 'prisma-assoc'
import ts from 'typescript'
import { describe, expect, it } from 'vitest'

const PRELUDE = `import * as top from 'prisma-assoc'
import type { Post, PrismaClient, User } from '../../prisma/.generated/client/client.js'
declare const client: PrismaClient, user: User, posts: Post[]
const typed = top.createAssoc({ client })
const untyped = top.createAssoc()
`
const file = resolve('test/types/editor.ts')
const parsedFiles = ts.createDocumentRegistry()

/** Opens a file with this code. `cursors` has the position of each `|` in the code. */
function open(code: string) {
  const parts = (PRELUDE + code).split('|')
  const text = parts.join('')
  const cursors = parts.slice(1).map((_, n) => parts.slice(0, n + 1).join('').length)
  const readFile = (name) => (name === file ? text : ts.sys.readFile(name))
  const host = {
    ...ts.sys,
    readFile,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.NodeNext, types: [] }),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [file],
    getScriptVersion: (name) => (name === file ? text : '1'),
    getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(readFile(name) ?? ''),
  }
  return { service: ts.createLanguageService(host, parsedFiles), cursors }
}

function complete(code: string): string[] {
  const { service, cursors } = open(code)
  const entries = service.getCompletionsAtPosition(file, cursors[0], {})?.entries ?? []
  return entries.map(({ name }) => name).sort()
}

function hover(code: string) {
  const { service, cursors } = open(code)
  return cursors.map((cursor) => {
    const { documentation, tags = [] } = service.getQuickInfoAtPosition(file, cursor)
    const example = tags.find(({ name }) => name === 'example')
    return { text: ts.displayPartsToString(documentation), example: ts.displayPartsToString(example?.text) }
  })
}

describe('completion', () => {
  it('offers a path step by step', () => {
    expect(complete("typed.loadAssoc(user, '|')")).toEqual(['comments', 'posts'])
    expect(complete("typed.loadAssoc(user, 'posts.|')").filter((name) => name.includes('.'))).toEqual([
      'posts.comments',
      'posts.tags',
      'posts.user',
    ])
    expect(complete("typed.resolveAssoc('posts.tags.p|')")).toContain('posts.tags.posts')
  })

  it.each([
    ['typed.preloadAssoc(posts, { | })', ['_count', 'comments', 'tags', 'user']],
    ['typed.preloadAssoc(posts, { user: true, | })', ['_count', 'comments', 'tags']],
    ['typed.preloadAssoc(posts, { com| })', ['_count', 'comments', 'tags', 'user']],
    ['typed.preloadAssoc(posts, { comments: { include: { | } } })', ['post', 'user']],
    ["typed.preloadAssoc(posts, '|')", ['comments', 'tags', 'user']],
    ["typed.preloadAssoc(posts, ['|'])", ['comments', 'tags', 'user']],
    ['top.preloadAssoc(posts, { | }, { client })', ['_count', 'comments', 'tags', 'user']],
  ])('offers only relations in %s', (code, names) => {
    expect(complete(code)).toEqual(names)
  })

  it('offers no method of a string in a spec that no client types', () => {
    expect(complete('top.preloadAssoc(posts, { | })')).not.toContain('charAt')
  })
})

describe.each(['typed', 'untyped'])('hover on the %s functions of createAssoc', (assoc) => {
  const names = Object.keys(createAssoc())

  it.each([
    ['as a member', (name) => `${assoc}.|${name}`],
    ['in a call of the member', (name) => `${assoc}.|${name}('posts', {})`],
    ['in a call after destructuring', (name) => `const { ${name} } = ${assoc}; |${name}('posts', {})`],
  ])('has a description and an example %s', (_, write) => {
    const shown = hover(names.map(write).join('\n'))
    expect(Object.fromEntries(names.map((name, n) => [name, shown[n]]))).toEqual(
      Object.fromEntries(
        names.map((name) => [
          name,
          { text: expect.stringMatching(/\w\W*\.$/), example: expect.stringContaining(`${name}(`) },
        ]),
      ),
    )
  })
})
