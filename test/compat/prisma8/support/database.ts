import { randomBytes } from 'node:crypto'
import { afterAll, inject } from 'vitest'
import { sql, withDatabase } from '../../../../scripts/lib/postgres.js'
import { createClient, createPool } from './client.js'

/** A database that is dropped after the test file: a copy of the seeded one, or of another. */
export async function copyDatabase(template = inject('postgres').template) {
  const { server } = inject('postgres')
  const name = `prisma_assoc_${randomBytes(6).toString('hex')}`
  await sql(server, `CREATE DATABASE ${name} TEMPLATE ${template}`)
  afterAll(() => sql(server, `DROP DATABASE ${name} WITH (FORCE)`))
  return withDatabase(server, name)
}

/** A seeded database, with clients whose statements `measure` counts. */
export async function openDatabase() {
  const url = await copyDatabase()
  const sent = []
  const pool = createPool(url, (text) => sent.push(text))
  afterAll(() => pool.end())
  const connect = (options) => createClient({ pg: pool, ...options })

  async function measure(job) {
    const start = sent.length
    const result = await job()
    return { result, statements: sent.length - start }
  }
  return { url, db: connect(), connect, measure, sent }
}

export const each = (parents, load) => Promise.all(parents.map((parent) => load(parent)))
export const idsOf = (rows) => rows.map(({ id }) => id)
export const byId = (rows) => rows.orderBy((row) => row.id.asc())
export const newest = (count) => (rows) => rows.orderBy((row) => row.id.desc()).limit(count)
