import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { AssocError } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { createCursors } from '../../src/connections/cursors.js'
import { Datamodel } from '../../src/relations/datamodel.js'
import { scanSchema } from '../../src/relations/scan-schema.js'
import { atLeast, runs } from '../support/arbitraries.js'
import { findProvider } from '../../src/providers.js'

const text = readFileSync('test/support/relations.prisma', 'utf8')
const post = new Datamodel(scanSchema(text)).model('Post')
const names = ['score', 'price', 'createdAt', 'published', 'status', 'title', 'id']
const cursors = createCursors(
  post,
  names.map((name) => ({ column: post.columns.get(name), descending: false })),
  findProvider('postgresql'),
)
const valid = cursors.write({
  score: null,
  price: '1.5',
  createdAt: new Date(0),
  published: true,
  status: 'LIVE',
  title: 'a',
  id: 1,
})
const parts = JSON.parse(Buffer.from(valid, 'base64url').toString())

/** Long runs, on which a pattern that backtracks would outlast the test. */
const runsOf = (...pieces) =>
  fc
    .array(fc.tuple(fc.constantFrom(...pieces), fc.constantFrom(1, 1, 2, 20_000)), { maxLength: 4 })
    .map((list) => list.map(([piece, count]) => piece.repeat(count)).join(''))

it('reads any cursor as values that it would write again, or refuses it', () => {
  const forged = fc
    .tuple(fc.nat(parts.length), fc.oneof(fc.jsonValue(), runsOf('1', '0', '.', 'e', '-', 'x', ' ')))
    .map(([at, value]) => Buffer.from(JSON.stringify(parts.toSpliced(at, 1, value))).toString('base64url'))
  const outcomes = new Set()
  fc.assert(
    fc.property(fc.oneof(forged, forged, fc.string(), fc.anything(), runsOf('W1tb', 'A', '-')), (cursor) => {
      let position
      try {
        position = cursors.read(cursor, 'after')
      } catch (error) {
        expect(error).toMatchObject({ code: 'INVALID_CURSOR' })
        return void outcomes.add('refused')
      }
      const row = Object.fromEntries(
        names.map((name, n) => [name, name === 'createdAt' ? new Date(position[n]) : position[n]]),
      )
      expect(cursors.read(cursors.write(row), 'after')).toEqual(position)
      outcomes.add('read')
    }),
    runs(1500),
  )
  expect(outcomes.size).toBe(2)
})

it('scans any damaged schema, and raises no error but its own', () => {
  const damage = fc.tuple(
    fc.nat(text.length),
    fc.nat(30),
    runsOf('"', '\\', '/*', '//', '{', '}', '(', ')', '[', ',', '@', '@a(', '@@id', ':', '\n', 'a,'),
  )
  let relations = 0
  fc.assert(
    fc.property(fc.array(damage, { maxLength: 3 }), (damages) => {
      const damaged = damages.reduce(
        (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut),
        text,
      )
      const datamodel = new Datamodel(scanSchema(damaged))
      for (const model of datamodel.definitions.keys()) {
        for (const name of datamodel.model(model).relationFields.keys()) {
          try {
            expect(datamodel.relation(model, name).name).toBe(name)
            relations++
          } catch (error) {
            if (!(error instanceof AssocError)) throw error
          }
        }
      }
    }),
    runs(200),
  )
  expect(relations).toBeGreaterThan(atLeast(1000))
})
