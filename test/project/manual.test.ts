import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { configure } from 'prisma-assoc'
import { afterAll, expect, it } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { typeCheck } from '../../scripts/lib/commands.js'
import { emptyDatabase } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { findBrokenLinks, listPages } from '../support/manual.js'
import { defineGlobals, TYPES } from '../support/manual-globals.js'

const pages = listPages('.')
const read = (file) => readFileSync(file, 'utf8')

const folder = resolve('test/.generated/manual')
rmSync(folder, { recursive: true, force: true })
mkdirSync(folder, { recursive: true })
writeFileSync(join(folder, 'db.ts'), 'export const prisma = globalThis.prisma\n')
const examples = pages.flatMap((page) =>
  [...read(page).matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code], n) => {
    const file = join(folder, `${page.replaceAll(/\W/g, '-')}-${n + 1}.ts`)
    writeFileSync(file, code)
    return { title: `${page}, example ${n + 1}`, file }
  }),
)

const url = await emptyDatabase()
await seedBlog(url)
await defineGlobals(url)
afterAll(() => prisma.$disconnect())

it('compiles every example', async () => {
  expect(examples.length).toBeGreaterThan(pages.length)
  expect(
    await typeCheck(
      ['test/support/manual-globals.ts', ...examples.map(({ file }) => file)],
      '--lib',
      'es2023',
    ),
  ).toBe('')
})

const SELECTIONS = {
  ...Object.fromEntries(
    ['user', 'editor', 'post', 'lastPost', 'namesakes', 'topics'].map((name) => [name, '{ id }']),
  ),
  posts: '(first: 2) { id title }',
  feed: '{ nodes { id } }',
  postsByStatus: '{ count }',
}

it.each(examples)('runs $title', async ({ file }) => {
  configure({ client: prisma })
  const { resolvers = {} } = await import(file)
  const Query = { Post: () => posts, User: () => [user], Comment: () => prisma.comment.findMany() }
  const executable = schemaOf(TYPES.replace('posts:', 'posts(first: Int):'), {
    ...resolvers,
    Query: { ...Query, Query: () => [{}], ...resolvers.Query },
  })
  // Every field is non-null, so a resolver that gives nothing fails the query.
  for (const [type, fields] of Object.entries(resolvers)) {
    const selection = Object.keys(fields).map((name) => `${name} ${SELECTIONS[name] ?? ''}`)
    const data = await dataOf(executable, `{ ${type} { ${selection} } }`, {
      contextValue: { prisma, db: prisma, api, me: user },
    })
    expect(Object.keys(data[type][0])).toEqual(Object.keys(fields))
  }
})

it('lists every error code in the reference', () => {
  const listed = [...read('docs/reference.md').matchAll(/^\| `([A-Z_]+)`/gm)].map(([, code]) => code)
  expect(listed.sort()).toEqual(
    [...read('src/errors.ts').matchAll(/\| '([A-Z_]+)'/g)].map(([, code]) => code).sort(),
  )
})

it('links only to files and headings that exist', () => {
  expect(findBrokenLinks('.')).toEqual([])
})
