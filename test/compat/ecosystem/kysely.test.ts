// prisma-extension-kysely 4 needs Prisma 7, so it is installed at the root. It puts a proxy around an extended client.
import { Kysely, PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler } from 'kysely'
import { autobatchClient } from 'prisma-assoc'
import kyselyExtension from 'prisma-extension-kysely'
import { expect, it, vi } from 'vitest'
import { openDatabase } from '../../support/database.js'
import { each } from '../../support/oracle.js'
import { seedTwoUsers } from '../../support/two-users.js'

const { prisma, sent } = await openDatabase()
await seedTwoUsers(prisma)
const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})

const dialectOf = (driver) => ({
  createDriver: () => driver,
  createAdapter: () => new PostgresAdapter(),
  createIntrospector: (db) => new PostgresIntrospector(db),
  createQueryCompiler: () => new PostgresQueryCompiler(),
})
const withKysely = (client) =>
  client.$extends(kyselyExtension({ kysely: (driver) => new Kysely({ dialect: dialectOf(driver) }) }))

it.each([
  ['inside', () => withKysely(autobatchClient(prisma)), 1, []],
  ['outside', () => autobatchClient(withKysely(prisma)), 2, [[{ code: 'NOT_MERGED' }]]],
])('rolls a write of Kysely back, with autobatchClient %s it', async (_, make, statements, warnings) => {
  const db = make()
  const rollback = new Error('Roll back')
  const attempt = db.$transaction(async (tx) => {
    await tx.$kysely.updateTable('User').set({ name: 'Undone' }).execute()
    expect(await tx.user.count({ where: { name: 'Undone' } })).toBe(2)
    throw rollback
  })
  await expect(attempt).rejects.toBe(rollback)
  expect(await db.$kysely.selectFrom('User').select('name').orderBy('id').execute()).toEqual([
    { name: 'User 1' },
    { name: 'User 2' },
  ])
  expect(await sent(() => each([1, 2], (userId) => db.post.count({ where: { userId } })))).toHaveLength(
    statements,
  )
  expect(warn.mock.calls).toMatchObject(warnings)
})
