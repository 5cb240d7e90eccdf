import { createAssoc } from 'prisma-assoc'
import { dataOf, execute, schemaOf } from './graphql.js'

const TYPES = `
  scalar Row
  type Query { parents: [Parent] }
  type Parent { page(first: Int, after: String, last: Int, before: String): Page }
  type Page { edges: [Edge], nodes: [Row], pageInfo: PageInfo, totalCount: Int }
  type Edge { cursor: String, node: Row }
  type PageInfo { hasNextPage: Boolean, hasPreviousPage: Boolean, startCursor: String, endCursor: String }`
const ALL =
  'edges { cursor node } nodes totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor }'
const queryOf = (fields) =>
  `query($first: Int, $after: String, $last: Int, $before: String) {
    parents { page(first: $first, after: $after, last: $last, before: $before) { ${fields} } } }`
export const json = (value) => JSON.parse(JSON.stringify(value))

/** The first parent's whole list, page by page. It stops at 40 rows, in case pages repeat. */
export async function walkPages({ read }, size, backwards = false) {
  const seen = []
  for (let cursor, more = true; more && seen.length < 40;) {
    const [{ nodes, pageInfo }] = await read(
      backwards ? { last: size, before: cursor } : { first: size, after: cursor },
    )
    seen[backwards ? 'unshift' : 'push'](...nodes)
    cursor = backwards ? pageInfo.startCursor : pageInfo.endCursor
    more = backwards ? pageInfo.hasPreviousPage : pageInfo.hasNextPage
  }
  return seen
}

export function connectionOf(path, parents, options = {}, config = {}) {
  const [, model, name] = /(\w+)\.(.+)/.exec(path)
  const page = createAssoc(config).resolveConnection(name, { model, ...options })
  const schema = schemaOf(TYPES, { Query: { parents: () => parents }, Parent: { page } })
  const read = async (variableValues, fields = ALL) =>
    (await dataOf(schema, queryOf(fields), { variableValues })).parents.map(({ page }) => page)
  const errorOf = async (variableValues) =>
    (await execute(schema, queryOf(ALL), { variableValues })).errors[0].message
  return { read, errorOf }
}
