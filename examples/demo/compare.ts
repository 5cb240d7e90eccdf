import { strictEqual } from 'node:assert'
import { graphql, type GraphQLSchema } from 'graphql'
import { autobatchClient, findNPlusOne } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { batchedSchema, plainSchema, query } from './schema.js'
import { type Trace, traces } from './trace.js'

export async function compare(prisma: PrismaClient): Promise<void> {
  console.log(query)
  const plain = await show('Plain resolvers', plainSchema(prisma))
  await showRepeats(plainSchema(autobatchClient(prisma, { merge: false })))
  const batched = await show('assocSchema', batchedSchema())
  const merged = await show('The plain resolvers on autobatchClient', plainSchema(autobatchClient(prisma)))
  for (const answer of [batched, merged]) strictEqual(textOf(answer), textOf(plain))
  console.log('All three gave the same answer.')
}

async function showRepeats(schema: GraphQLSchema): Promise<void> {
  const { repeats } = await findNPlusOne(() => graphql({ schema, source: query }))
  console.log('What findNPlusOne says of them, watching through autobatchClient(prisma, { merge: false }):')
  for (const { count, model, operation, site, advice } of repeats)
    console.log(`${String(count).padStart(5)} x ${model}.${operation} at ${site}\n        ${advice}`)
  console.log()
}

/** The relations have no order, so neither has a list here. */
function textOf(data: unknown): string {
  return JSON.stringify(data, (_, value: unknown) =>
    Array.isArray(value) ? value.map(textOf).sort() : value,
  )
}

async function show(title: string, schema: GraphQLSchema): Promise<unknown> {
  // The first run opens connections and compiles queries.
  await graphql({ schema, source: query })
  const trace: Trace = { sql: [], batches: [] }
  const started = performance.now()
  const { data, errors } = await traces.run(trace, () => graphql({ schema, source: query }))
  if (errors) throw errors[0]
  console.log(`${title}: ${trace.sql.length} statements in ${(performance.now() - started).toFixed(1)} ms`)
  for (const statement of new Set(trace.sql)) {
    console.log(`${String(trace.sql.filter((sql) => sql === statement).length).padStart(5)} x ${statement}`)
  }
  console.log()
  return data
}
