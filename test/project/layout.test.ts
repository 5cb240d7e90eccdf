import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'
import { expect, it } from 'vitest'

const files = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join('src', name))

it('has no import that runs in a circle, type imports included', () => {
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(file, 'utf8'))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => join(dirname(file), fileName.replace(/js$/, 'ts')))
  const left = new Map(files.map((file) => [file, importsOf(file)]))
  // Files whose imports are all gone are taken away until none is left, or only circles and what leads to them.
  for (let size; size !== left.size;) {
    size = left.size
    for (const [file, imports] of left) if (!imports.some((other) => left.has(other))) left.delete(file)
  }
  expect([...left.keys()]).toEqual([])
})

it('has at most 13 files in a folder', () => {
  const folders = [...new Set(files.map(dirname))]
  expect(folders.filter((folder) => files.filter((file) => dirname(file) === folder).length > 13)).toEqual([])
})

it('names only files that exist in the architecture page', () => {
  const named = [...readFileSync('docs/architecture.md', 'utf8').matchAll(/`([\w/-]+\.ts)`/g)].map(
    ([, name]) => name,
  )
  expect(named.length).toBeGreaterThan(10)
  expect(named.filter((name) => !name.startsWith('test/') && !files.includes(join('src', name)))).toEqual([])
})
