// Prisma cannot group by pages. So the ids of each key's page are loaded first, and then just those rows are grouped.
import { isFailure } from '../batching/queue.js'
import type { Engine } from '../client/engine.js'
import { isPlainKey } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import type { Load } from '../loading/load.js'
import { summaryLoad } from '../loading/loads/aggregates.js'
import { rowsLoad } from '../loading/loads/rows.js'
import type { QueryArguments } from '../queries/arguments.js'
import { Sender } from '../queries/calls/sender.js'
import type { Aggregates } from '../queries/groups.js'
import { termsOf } from '../queries/ordering.js'
import type { Model, Relation } from '../relations/datamodel.js'

/** Whether a page's ids fit in one query, and are those of the rows that Prisma would aggregate. */
export function canSummarisePage({ facts }: Engine, model: Model, args: QueryArguments): boolean {
  const [id, ...more] = model.id
  const terms = termsOf(model, args.orderBy)!
  // In any other order `findMany` looks for a cursor among the rows, which `aggregate` does not.
  const isStable =
    terms.length === 0 ||
    (terms.some(({ column }) => column === id) && terms.every(({ column }) => column.isRequired))
  return (
    id !== undefined &&
    isPlainKey(id) &&
    more.length === 0 &&
    Math.abs(args.take ?? Infinity) <= facts.maxParameters / 4 &&
    (!args.cursor || isStable)
  )
}

export function pageSummaryLoad(
  engine: Engine,
  lookup: Relation,
  args: QueryArguments,
  aggregates: Aggregates,
): Load {
  const { name } = lookup.target.id[0]!
  const size = Math.floor(engine.facts.maxParameters / 2 / (Math.abs(args.take!) + lookup.to.length))
  return {
    ...summaryLoad(lookup, args, aggregates),
    async fetch(sender, keys) {
      const picker = new Sender(engine.as('findMany'), [lookup.target], sender.maxKeys)
      const pages = await rowsLoad(lookup, { ...args, select: { [name]: true } })
        .fetch(picker, keys)
        .finally(() => sender.absorb(picker))
      const failure = pages.find(isFailure)
      if (failure) throw failure.error
      const outcomes: unknown[][] = []
      for (let start = 0; start < keys.length; start += size) {
        const ids = (pages.slice(start, start + size).flat() as Fields[]).map((row) => row[name])
        const load = summaryLoad(lookup, { where: { [name]: { in: ids } } }, aggregates)
        outcomes.push(await load.fetch(sender, keys.slice(start, start + size)))
      }
      return outcomes.flat()
    },
  }
}
