// A Cloudflare Worker on D1.
import { AsyncLocalStorage } from 'node:async_hooks'
import process from 'node:process'
import { PrismaD1 } from '@prisma/adapter-d1'
import * as graphql from 'graphql'
import * as assoc from 'prisma-assoc'
import { PrismaClient } from './.generated/workerd/client/client.ts'
import { runScenario, runTenants } from './scenario.cjs'

let shared
let source
const connect = ({ DB }) =>
  new PrismaClient({ adapter: new PrismaD1(DB), log: [{ emit: 'event', level: 'query' }] })
const fromSource = async (keys) => (await source.fetch(`http://source/${keys}`)).json()

const ROUTES = {
  scenario: (env) => runScenario(connect(env), assoc, graphql),
  tenants: (env) => runTenants(connect(env), assoc, AsyncLocalStorage, globalThis.process ?? process),
  async wide(env) {
    const client = connect(env)
    const comments = await client.comment.findMany({ orderBy: { id: 'asc' } })
    let statements = 0
    client.$on('query', () => statements++)
    const found = await Promise.all(comments.map(({ id }) => assoc.loadBy('Comment', { id }, { client })))
    return { result: found.map(({ text }) => text), statements }
  },
  shared: (env, id) =>
    assoc.loadAssoc({ userId: id }, 'user', ({ name }) => name, { client: (shared ??= connect(env)) }),
  source: (env, key) => ((source = env.SOURCE), assoc.batch(key, fromSource)),
  warning: () => assoc.batch('1', () => [[1, 'one']]),
}

export default {
  async fetch({ url }, env) {
    const [, route, parameter] = new URL(url).pathname.split('/')
    return Response.json(await ROUTES[route](env, parameter))
  },
}
