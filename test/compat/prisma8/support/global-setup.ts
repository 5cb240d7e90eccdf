import { randomBytes } from 'node:crypto'
import { sql, startPostgres, withDatabase } from '../../../../scripts/lib/postgres.js'
import { SEED } from './seed.js'
import { createTables } from './tables.js'

/** Makes one seeded database, of which each test file takes a copy. */
export default async function setUp({ provide }) {
  const given = process.env.TEST_DATABASE_URL
  const postgres = given ? { url: given } : await startPostgres()
  const template = `prisma_assoc_${randomBytes(6).toString('hex')}`
  await sql(postgres.url, `CREATE DATABASE ${template}`)
  const tearDown = async () => {
    await sql(postgres.url, `DROP DATABASE ${template} WITH (FORCE)`)
    await postgres.stop?.()
  }
  try {
    await createTables(withDatabase(postgres.url, template))
    await sql(withDatabase(postgres.url, template), SEED)
  } catch (error) {
    await tearDown()
    throw error
  }
  provide('postgres', { server: postgres.url, template })
  return tearDown
}
