import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { typeCheck } from '../../scripts/lib/commands.js'
import { mapValues, race, report } from '../measure.js'
import { wideFolder } from '../wide-schema.js'

const uses = (body) =>
  [10, 50, 90, 130, 170]
    .map(
      (n) => `
export async function use${n}() {
  ${body(`prisma.thing${n}`)}
  return rows.map((row) => row.owner.name.length + row.things.map((thing) => thing.owner.id).length)
}`,
    )
    .join('\n')

const include = `{ owner: { select: { name: true } }, things: { take: 3, include: { owner: true } } }`
const head = `import type { PrismaClient, Thing50 } from './client/client.js'\ndeclare const prisma: PrismaClient\n`
const files = {
  include: head + uses((model) => `const rows = await ${model}.findMany({ include: ${include} })`),
  ours: `${head}import { createAssoc } from 'prisma-assoc'
    const { preloadAssoc, loadAssoc, resolveAssoc } = createAssoc({ client: prisma })
    export const resolvers = { user: resolveAssoc('user'), owner: resolveAssoc('owner') }
    export const mapped: Record<string, (parent: Thing50, args: { first?: number | null }, context: object, info: never) => unknown> = {
      owner: resolveAssoc('owner'),
      cousins: resolveAssoc('owner.things.things', { preloadOpts: (args) => ({ take: args.first }) }),
    }
    export const author = async () => (await loadAssoc(await prisma.post.findFirstOrThrow(), 'user')).name
    ${uses((model) => `const rows = await preloadAssoc(await ${model}.findMany(), ${include})`)}`,
}

const jobs = mapValues(files, (text, name) => {
  const file = join(wideFolder, `${name}.ts`)
  writeFileSync(file, text)
  return () => typeCheck([file])
})
report(await race(jobs, { least: 5, warmUps: 1, seconds: 0 }))
