import { createRequire } from 'node:module'
import { createAssoc } from 'prisma-assoc'
import { afterAll, expect, it } from 'vitest'
import { filtered, openDatabase } from '../../support/database.js'
import { each } from '../../support/oracle.js'
import { idsIn, seedTwoUsers } from '../../support/two-users.js'

const cls = createRequire(import.meta.url)('cls-hooked')
const { prisma, sent } = await openDatabase()
const { users } = await seedTwoUsers(prisma)
const session = cls.createNamespace('session')
afterAll(() => cls.destroyNamespace('session'))

it('keeps two tenants of cls-hooked apart with no scope, with a batch each', async () => {
  const client = filtered(prisma, () => ({ deleted: session.get('tenant') === 'a' }))
  const { loadAssoc, countAssoc } = createAssoc({ client })
  const asBoth = (load) =>
    each(['a', 'b'], (tenant) =>
      session.runAndReturn(() => {
        session.set('tenant', tenant)
        return each(users, (user) => load(user, 'posts'))
      }),
    )
  const rows = [
    [[3], [6]],
    [
      [1, 5],
      [2, 4],
    ],
  ]
  expect(await sent(async () => expect((await asBoth(loadAssoc)).map(idsIn)).toEqual(rows))).toHaveLength(2)
  expect(await asBoth(countAssoc)).toEqual([
    [1, 1],
    [2, 2],
  ])
})
