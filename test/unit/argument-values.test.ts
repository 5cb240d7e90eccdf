import fc from 'fast-check'
import { buildSchema, graphqlSync } from 'graphql'
import { expect, it } from 'vitest'
import { readArgumentValues } from '../../src/graphql/argument-values.js'
import { runs } from '../support/arbitraries.js'

const schema = buildSchema(`
  enum Way { UP, DOWN }
  input Filter { way: Way = UP, ids: [ID!], least: Int! = 1, not: Filter }
  type Query { field(n: Int = 2, ratio: Float, text: String, lists: [[Int]], filter: Filter = { least: 3 }): Int }`)
const written = (fields) =>
  fc.record(fields, { requiredKeys: [] }).map((given) =>
    Object.entries(given)
      .map(([name, text]) => `${name}: ${text}`)
      .join(),
  )
const filterOf = (more) =>
  written({
    way: fc.constantFrom('DOWN', 'null', '$way'),
    ids: fc.constantFrom('1', '["a", 2]', '[]'),
    least: fc.constantFrom('5', '$n'),
    ...more,
  }).map((text) => `{${text}}`)
const argumentLists = written({
  n: fc.constantFrom('1', 'null', '$n'),
  ratio: fc.constantFrom('1', '1.5'),
  text: fc.constantFrom('"a"', '"""b"""', '$toString'),
  lists: fc.constantFrom('1', '[1, null]', '[[$n], [2]]'),
  filter: fc.oneof(filterOf({ not: filterOf({}) }), fc.constantFrom('$coerced', 'null')),
})
const variables = fc.record(
  { n: fc.constant(7), way: fc.constantFrom('DOWN', null), coerced: fc.constant({ ids: 4 }) },
  { requiredKeys: [] },
)

it('foresees the arguments that the executor gives', () => {
  fc.assert(
    fc.property(argumentLists, variables, (list, variableValues) => {
      const declared = ['$n: Int', '$way: Way', '$coerced: Filter', '$toString: String'].filter((text) =>
        list.includes(text.split(':')[0]),
      )
      const source = `query${declared.length ? `(${declared})` : ''} { field${list && `(${list})`} }`
      const pair = []
      const field = (args, _, info) => pair.push(args, readArgumentValues(info.fieldNodes[0], info))
      expect(graphqlSync({ schema, source, variableValues, rootValue: { field } })).toEqual({
        data: { field: 2 },
      })
      expect(pair[1]).toEqual(pair[0])
    }),
    runs(300),
  )
})
