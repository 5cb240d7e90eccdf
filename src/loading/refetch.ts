import type { Queue } from '../batching/queue.js'
import { currentQueue } from '../batching/workers.js'
import { AssocError } from '../errors.js'
import { type Fields, readField } from '../keys/key-shape.js'
import { NO_ARGUMENTS } from '../queries/arguments.js'
import { namesOf, type Relation } from '../relations/datamodel.js'
import { ambiguous } from '../relations/find-relation.js'
import { findLookup, findUniqueKeys, listUniqueKeys } from '../relations/lookup.js'
import { type Caller, loadAll } from './find-batch.js'
import type { Load } from './load.js'
import { keysQuery, rowsLoad } from './loads/rows.js'

/**
 * The unique columns by which to fetch a record again when it lacks the relation's key. Returns `undefined` if
 * `refetch` is off or the record has the key. With no unique key either, a lookup gets `undefined` and others throw.
 */
export function findRefetchKey(
  { config, options }: Caller,
  relation: Relation,
  record: object,
): readonly string[] | undefined {
  if (!(options.refetch ?? config.refetch)) return undefined
  if (relation.from.every(({ name }) => readField(record, name) !== undefined)) return undefined
  const key = findUniqueKeys(relation.model).find((names) =>
    names.every((name) => readField(record, name) != null),
  )
  if (key || relation.isLookup) return key
  const missing = relation.from.find(({ name }) => readField(record, name) === undefined)
  throw new AssocError(
    'MISSING_KEY',
    `Cannot load ${relation.model.name}.${relation.name}: the record has no "${missing?.name}", and no id to refetch it by. ` +
      `Give it a value for a unique key. ${relation.model.name} has ${listUniqueKeys(relation.model)}.`,
  )
}

/** Loads for the given records. With `refetch`, the key is first fetched for each record that lacks it. */
export function loadForRecords(
  caller: Caller,
  load: Load,
  records: readonly object[],
  queue = currentQueue(),
): Promise<unknown[]> {
  return records.some((record) => findRefetchKey(caller, load.relation, record))
    ? refetchAndLoad(caller, load, records, queue)
    : loadAll(caller, load, records, queue)
}

async function refetchAndLoad(
  caller: Caller,
  load: Load,
  records: readonly object[],
  queue: Queue,
): Promise<unknown[]> {
  const { relation } = load
  const { model, from } = relation
  if (relation.rivals) throw ambiguous(relation.name, relation.rivals)
  // All of the model's foreign keys are fetched, so that loads of the model's other relations share the query.
  const keyNames = new Set([...model.foreignKeys.flat(), ...namesOf(from)])
  const wanted = [...keyNames].filter((name) => model.columns.has(name))
  const parents = await Promise.all(
    records.map(async (record) => {
      const key = findRefetchKey(caller, relation, record)
      if (!key) return record
      const query = keysQuery(caller.facts, findLookup(model, key, false), NO_ARGUMENTS, wanted)
      const lookup = rowsLoad(query.relation, query.args, query.columns)
      const [row] = (await loadAll(caller, lookup, [record], queue)) as (Fields | null)[]
      // The record's own key values win. If the client no longer finds the record, the missing values are null.
      const readPart = (name: string): unknown => {
        const own = readField(record, name)
        return own === undefined ? row && row[name] : own
      }
      return Object.fromEntries(from.map(({ name }) => [name, readPart(name)]))
    }),
  )
  return loadAll(caller, load, parents, queue)
}
