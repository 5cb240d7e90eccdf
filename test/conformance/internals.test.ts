// Each private name that we read is taken away: from Prisma's own source, and from the client as we are given it.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { AssocError, autobatchClient, createAssoc } from 'prisma-assoc'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { openDatabase, target } from '../support/database.js'
import { hooked } from '../support/extensions.js'
import { each } from '../support/oracle.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const { prisma, connect, sent } = await openDatabase()
const { users } = await seedTwoUsers(prisma)
const { loadAssoc, countAssoc } = createAssoc()

const listed = readFileSync('docs/architecture.md', 'utf8')
  .split('## Prisma’s private surface')[1]
  .split('\n## ')[0]
/** By name, what the page says happens without it. */
const WITHOUT = new Map(
  [...listed.matchAll(/^\| (.+?) \|.+\| (.+?) \|$/gm)].flatMap(([, cell, effect]) =>
    [...cell.matchAll(/`(\w+)`/g)].map(([, name]) => [name, effect]),
  ),
)
const NAMES = [...WITHOUT.keys()]
vi.spyOn(process, 'emitWarning').mockImplementation(() => {})

it('lists in the architecture page every private field that the source names', () => {
  const fields = ['internals', 'markers'].flatMap((name) =>
    readFileSync(`src/client/${name}.ts`, 'utf8').match(/\b_[a-z]\w+/g),
  )
  expect(NAMES).toEqual(expect.arrayContaining(fields))
})

/** Rows, pages and counts on a bare client, behind a filter with a limit, and in a transaction per query. */
async function expectRightOrClear(name, base, disguise = (client) => client) {
  const limiting = hooked(base, ({ operation, args, query }) =>
    query({
      ...(operation === 'findMany' && { take: 1 }),
      ...args,
      where: { ...args.where, deleted: false },
    }),
  )
  const enclosing = hooked(base, async ({ args, query }) => (await base.$transaction([query(args)]))[0])
  const swapping = base.$extends({
    result: { post: { userId: { needs: { userId: true }, compute: ({ userId }) => 3 - userId } } },
  })
  const whole = [
    [
      [1, 3, 5],
      [2, 4, 6],
    ],
    [[5], [6]],
    [3, 3],
  ]
  for (const [real, expected] of [
    [base, whole],
    [
      limiting,
      [
        [[1], [2]],
        [[5], [4]],
        [2, 2],
      ],
    ],
    [enclosing, whole],
    [swapping, whole],
  ]) {
    const options = { client: disguise(real), model: 'User' }
    const rows = (preloadOpts) =>
      each(users, (user) => loadAssoc(user, 'posts', { ...options, preloadOpts })).then(idsIn)
    const outcome = await Promise.all([
      rows(),
      rows({ take: -1 }),
      each(users, (user) => countAssoc(user, 'posts', options)),
    ]).catch((error) => error)
    const mayRefuse = WITHOUT.get(name).includes('NO_METADATA')
    if (mayRefuse && outcome instanceof AssocError) expect(outcome.code).toBe('NO_METADATA')
    else expect(outcome).toEqual(expected)
  }
}

const countEach = (db) => each(users, ({ id }) => db.post.count({ where: { userId: id } }))

/** Calls of each kind that merges, with misses, behind a filter, and in transactions. */
async function useCalls(client) {
  const visible = hooked(client, ({ args, query }) =>
    query({ ...args, where: { ...args.where, deleted: false } }),
  )
  const read = (db) =>
    each([1, 2, 9], (id) =>
      Promise.all([
        db.post.findFirst({ where: { userId: id }, orderBy: { id: 'desc' } }),
        db.user.findUnique({ where: { id } }).posts({ orderBy: { id: 'asc' } }),
        db.user.findUniqueOrThrow({ where: { id } }).catch(({ code }) => code),
        db.post.aggregate({ where: { userId: id }, _max: { id: true } }),
        db.post.count({ where: { userId: id } }),
      ]),
    )
  const rollback = new Error('Roll back')
  let inside
  const attempt = client.$transaction(async (tx) => {
    await tx.post.deleteMany({ where: { id: 1 } })
    inside = await countEach(tx)
    throw rollback
  })
  await expect(attempt).rejects.toBe(rollback)
  const batch = await client.$transaction([1, 2].map((userId) => client.post.count({ where: { userId } })))
  return [await read(client), await read(visible), inside, batch]
}

describe.each(NAMES)('without %s', (name) => {
  it.runIf(name.startsWith('_'))('on the client, a load is right or fails clearly', async () => {
    for (const value of [undefined, null, 7, {}, () => {}]) {
      // What is known of a client is read once, so each value needs a new client.
      const base = connect()
      const disguise = (real) => new Proxy({}, { get: (_, key) => (key === name ? value : real[key]) })
      await expectRightOrClear(name, base, disguise)
      await base.$disconnect()
    }
  })

  it.runIf(/^(sqlite|prisma6\.7)$/.test(target.name))(
    'in Prisma’s source, loads and merged calls are right, and cost what the page says',
    async () => {
      const folder = join(target.folder, `without-${name}`)
      cpSync(join(target.folder, 'client'), folder, { recursive: true })
      onTestFinished(() => rmSync(folder, { recursive: true }))
      for (const file of ['index.js', target.prisma < 7 ? 'runtime/library.js' : 'runtime/client.js']) {
        const text = readFileSync(join(folder, file), 'utf8')
        writeFileSync(
          join(folder, file),
          text.replace(new RegExp(`(?<![\\w$])${name}\\b`, 'g'), `${name}Renamed`),
        )
      }
      const client = connect({}, undefined, createRequire(import.meta.url)(folder).PrismaClient)
      await expectRightOrClear(name, client)
      // This copy of Prisma has its own Decimal class, so its own plain calls are the ones to compare with.
      const plain = await useCalls(client)
      const merging = autobatchClient(client)
      expect(await useCalls(merging)).toEqual(plain)
      const statements = await sent(() => countEach(merging))
      const stopsMerging = /Calls do not merge|The client counts as wrapped/.test(WITHOUT.get(name))
      const stopsWithUse = name === '_middlewares' && !!client.$use
      expect(statements).toHaveLength(stopsMerging || stopsWithUse ? 2 : 1)
    },
  )
})
