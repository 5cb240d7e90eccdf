import { isFailure } from '../batching/queue.js'
import { checkOptions, isRecord, type Rules } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { didYouMean } from '../nearest-name.js'
import type { Relation } from '../relations/datamodel.js'
import { findRows, showsKeys, whereOf } from './find-rows.js'
import { type Fields, type Key, keyShapeOf } from './keys.js'
import type { Load } from './load.js'
import { askAlone, lookUp, roomBeside } from './look-up.js'
import { countParameters, only, type QueryArguments, signatureOf } from './query-arguments.js'
import { flags, isOn } from './selection.js'
import type { Session } from './session.js'

type Aggregates = Record<string, true | Fields>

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
  const filter = filterIn(args, 'A count')
  return {
    relation,
    signature: `count ${signatureOf(filter)}`,
    none: () => 0,
    fetch: (session, keys) => fetchCounts(session, relation, keys, filter),
  }
}

export async function fetchCounts(
  session: Session,
  relation: Relation,
  keys: Key[],
  { where }: QueryArguments,
): Promise<unknown[]> {
  const { target, via } = relation
  // Prisma cannot group by a join table that it hides, so there the links are fetched and counted.
  if (!session.facts.treatsAlike(target.name, 'count', via ? 'findMany' : 'groupBy')) {
    return eachAlone(session, relation, keys, where, 'count', {})
  }
  if (!via)
    return fetchGroups(session, relation, keys, where, { _count: true }, (group) => group?._count ?? 0)
  const select = flags(
    target.id.map(({ name }) => name),
    true,
  )
  const lists = await findRows(session, relation, keys, { ...(where && { where }), select })
  return lists.map((rows) => (isFailure(rows) ? rows : rows.length))
}

export function aggregateLoad(relation: Relation, given: unknown, args: QueryArguments): Load {
  const aggregates = readAggregates(relation, given)
  const filter = filterIn(args, 'An aggregate')
  const resultOf = (group?: Fields): Fields =>
    Object.fromEntries(
      Object.entries(aggregates).map(([name, fields]) => [
        name,
        group ? group[name] : overNoRows(name, fields),
      ]),
    )
  return {
    relation,
    signature: `aggregate ${signatureOf([aggregates, filter])}`,
    none: () => resultOf(),
    fetch: (session, keys) =>
      relation.via || !session.facts.treatsAlike(relation.target.name, 'aggregate', 'groupBy')
        ? eachAlone(session, relation, keys, filter.where, 'aggregate', aggregates)
        : fetchGroups(session, relation, keys, filter.where, aggregates, resultOf),
  }
}

async function fetchGroups(
  session: Session,
  relation: Relation,
  keys: Key[],
  where: Fields | undefined,
  aggregates: Aggregates,
  resultOf: (group?: Fields) => unknown,
): Promise<unknown[]> {
  const shape = keyShapeOf(relation.to, session.facts.provider)
  const groups = await lookUp(
    session,
    {
      shape,
      room: roomBeside(session, countParameters(where)),
      oneSpelling: true,
      showsKeys: showsKeys(session, relation),
      async ask(keys, shield) {
        const filter = whereOf(session, relation, keys, where, shield)
        const rows = await session.query(relation.target, 'groupBy', {
          ...aggregates,
          by: [...shape.names],
          where: filter,
        })
        return { rows, keys: rows.map((row) => shape.ofRow(row)) }
      },
    },
    keys,
  )
  return groups.map((rows) => (isFailure(rows) ? rows : resultOf(rows[0])))
}

function eachAlone(
  session: Session,
  relation: Relation,
  keys: Key[],
  where: Fields | undefined,
  operation: 'count' | 'aggregate',
  args: Fields,
): Promise<unknown[]> {
  const ask = (key: Key): Promise<unknown> =>
    session.query(relation.target, operation, {
      ...args,
      where: whereOf(session, relation, [key], where, true),
    })
  return Promise.all(keys.map((key) => askAlone(ask(key))))
}

function overNoRows(name: string, fields: true | Fields): unknown {
  if (fields === true) return 0
  return Object.fromEntries(Object.keys(fields).map((field) => [field, name === '_count' ? 0 : null]))
}

/** Lets a list and its count share one `preloadOpts`, as long as nothing in it would change the count. */
function filterIn(args: QueryArguments, subject: string): QueryArguments {
  const [paging] = Object.keys(only(args, 'take', 'skip', 'cursor', 'distinct'))
  if (paging === undefined) return only(args, 'where')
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
