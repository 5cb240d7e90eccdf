import { checkOptions, isRecord, type Rules } from '../../check-arguments.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { didYouMean } from '../../nearest-name.js'
import { findLimitingArgument, only, type QueryArguments } from '../../queries/arguments.js'
import { flags, isOn } from '../../queries/columns.js'
import { fetchSummaries } from '../../fetching/fetch.js'
import { aggregateNoRows, type Aggregates } from '../../queries/groups.js'
import { describeArguments } from '../../queries/snapshot.js'
import type { Relation } from '../../relations/datamodel.js'
import type { Load } from '../load.js'

const someFields: Rules[string] = ['an object such as { likes: true }', isRecord]
const RULES: Rules = {
  _count: [
    'true or an object such as { _all: true }',
    (value) => typeof value === 'boolean' || isRecord(value),
  ],
  _sum: someFields,
  _avg: someFields,
  _min: someFields,
  _max: someFields,
}

export function countLoad(relation: Relation, args: QueryArguments): Load {
  return summaryLoad(relation, readFilter(args, 'A count'))
}

export function aggregateLoad(relation: Relation, given: unknown, args: QueryArguments): Load {
  const aggregates = readAggregates(relation, given)
  return summaryLoad(relation, readFilter(args, 'An aggregate'), aggregates)
}

/** The load for a count, or for an aggregate if `aggregates` is given. */
function summaryLoad(relation: Relation, args: QueryArguments, aggregates?: Aggregates): Load {
  return {
    relation,
    signature: aggregates
      ? `aggregate ${describeArguments([aggregates, args])}`
      : `count ${describeArguments(args)}`,
    args: { ...args, ...aggregates },
    operations: [aggregates ? 'aggregate' : 'count'],
    none: () => (aggregates ? aggregateNoRows(aggregates) : 0),
    fetch: (sender, keys) => fetchSummaries(sender, { relation, args, aggregates }, keys),
  }
}

/**
 * Keeps only the arguments that a count takes, so that a list and its count can share one `preloadOpts`. Throws for an
 * argument that limits the rows, which would change the count.
 */
export function readFilter(args: QueryArguments, subject: string): QueryArguments {
  const paging = findLimitingArgument(args)
  if (paging === undefined) return only(args, 'where', 'cacheStrategy')
  throw new AssocError(
    'UNSUPPORTED',
    `${subject} covers all rows that match "where". Remove "${paging}" from preloadOpts.`,
  )
}

function readAggregates({ target }: Relation, given: unknown): Aggregates {
  checkOptions('The aggregate', given, RULES)
  const aggregates: Aggregates = {}
  for (const [name, value] of Object.entries(given ?? {}) as [string, boolean | Fields | undefined][]) {
    if (value === true) aggregates[name] = true
    if (!isRecord(value)) continue
    const fields = Object.keys(value).filter((field) => isOn(value, field))
    const stranger = fields.find(
      (field) => !target.columns.has(field) && !(name === '_count' && field === '_all'),
    )
    if (stranger !== undefined) {
      const hint = didYouMean(stranger, target.columns.keys())
      throw new AssocError(
        'INVALID_ARGUMENT',
        `${target.name} has no column "${stranger}" to take ${name} of.${hint}`,
      )
    }
    if (fields.length > 0) aggregates[name] = flags(fields, true)
  }
  if (Object.keys(aggregates).length > 0) return aggregates
  throw new AssocError(
    'INVALID_ARGUMENT',
    'aggregateAssoc was asked for nothing. Pass, for example, { _sum: { likes: true } }.',
  )
}
