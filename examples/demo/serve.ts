import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { renderGraphiQL } from '@graphql-yoga/render-graphiql'
import { createYoga, type Plugin } from 'graphql-yoga'
import { batchedSchema, query } from './schema.js'
import { type Trace, traces } from './trace.js'

const showTrace: Plugin = {
  onExecute({ executeFn, setExecuteFn }) {
    setExecuteFn(async (args) => {
      const trace: Trace = { sql: [], batches: [] }
      const result = await traces.run(trace, () => executeFn(args))
      return { extensions: trace, ...result }
    })
  },
}

export async function serve(): Promise<void> {
  const yoga = createYoga({
    schema: batchedSchema(),
    plugins: [showTrace],
    graphiql: { title: 'prisma-assoc', defaultQuery: query },
    // Yoga's own page fetches GraphiQL from a CDN. This one works offline.
    renderGraphiQL,
  })
  const server = createServer(yoga).listen(Number(process.env.PORT ?? 0), '127.0.0.1')
  await once(server, 'listening')
  console.log(
    `GraphiQL is at http://127.0.0.1:${(server.address() as AddressInfo).port}/graphql (Ctrl-C stops it)`,
  )
  await once(server, 'close')
}
