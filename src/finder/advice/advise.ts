import { isEquality, isInFilter, isOnKey, readColumnFilter } from '../argument-paths.js'
import type { Tally } from '../counting/tally.js'
import { nameLoad } from './name-load.js'

/** Says what to do about a repeat. The advice never proposes a change that the job's writes would make unsafe. */
export function advise(tally: Tally): string {
  const { kind, model } = tally.first
  if (kind === 'write' || kind === 'raw write')
    return 'Each item has a write of its own. If their order does not matter, use one createMany, updateMany, deleteMany or SQL statement for all.'
  if (tally.inOwnTransaction * 2 >= tally.items)
    return 'Each is in a transaction of its own, so they cannot share a query. If the items need no transaction each, open one for all, or read before they start.'
  const isTogether = tally.together * 2 >= tally.items
  const isLoop = !isTogether && !tally.isConcurrent
  if (isLoop && tally.writesItsModel) {
    return (
      `The loop also writes ${kind === 'read' ? model : 'rows'}, which it reads, so a read may depend on an earlier write. ` +
      'Keep it in order: side by side, a check and a create make duplicates. Read all rows first, and update that copy with each write.'
    )
  }
  // A write to another model can change a read too: through an include, a nested write, a cascade or a trigger.
  if (isLoop && tally.hasWritesBetween) {
    return (
      'The loop also writes, so keep it in order. Read first: load what all items need before the loop, with one query or with preloadAssoc. ' +
      'If a write changes what a later read would give, update that copy with each write.'
    )
  }
  if (tally.differences.size === 0 && (isLoop || kind === 'raw read'))
    return 'It is the very same read each time. Read it once, before the loop. If the loop polls for a change, wrap it in allowRepeats.'
  if (isLoop && tally.walk.isChain)
    return 'Each key comes from the answer before it, as in a walk up the parents. Load the tree once and walk it in memory, or use a recursive query.'
  if (kind === 'raw read')
    return 'Raw SQL is never merged. Write one statement that takes the values of all items.'
  if (isTogether) return adviseTogether(tally)
  const start = isLoop
    ? 'Each is sent after the one before has ended, as by an await in a loop. Start them together with Promise.all, or load the relation for all records first with preloadAssoc.'
    : 'They are made side by side, but an await ahead of each scatters them. Run them with autobatch().map, or in GraphQL under autobatchSchema, so that they wait for each other.'
  const obstacle = describeObstacle(tally)
  return obstacle ? `${start} To share a query they need one more change: ${obstacle}` : start
}

function adviseTogether(tally: Tally): string {
  if (tally.first.merging === 'off' && listObstacles(tally).length === 0)
    return 'They are made together, so merging ends this repeat. autobatchClient would send them as one query, but its option "merge: false" tells it only to watch. Remove that option.'
  const obstacle =
    describeObstacle(tally) ??
    'they differ in their client, their scope or the arguments that they have. Make those alike, or write one query for all.'
  return `They are made together but cannot share a query: ${obstacle}`
}

function describeObstacle(tally: Tally): string | undefined {
  const paths = listObstacles(tally)
  if (paths.length > 0) {
    const names = paths.map((path) => path.replace(/^where\./, ''))
    return `they differ in ${names.join(', ')}. ${adviseOnDifferences(tally, paths)}`
  }
  if (tally.first.isBatchedByPrisma) return undefined
  if (tally.first.merging === 'off') return 'remove "merge: false" from autobatchClient.'
  if (tally.first.merging === 'impossible')
    return 'calls of this kind do not merge (see "What does not merge" in prisma-assoc/docs/existing-code.md). Use loadAssoc, or write one query for all.'
  return undefined
}

function adviseOnDifferences(tally: Tally, paths: string[]): string {
  const [keyPath] = paths.filter((path) => choosesItem(tally, path))
  if (keyPath === undefined)
    return 'If one value will do for all, such as one new Date(), give them the same value. Or else write one query for all.'
  const load = tally.differences.size === 1 && !tally.first.isLoad ? nameLoad(tally, keyPath) : undefined
  if (load !== undefined) return `A load gives the same rows, and batches. Use ${load}.`
  return 'Each call needs its own value there. Write one query for all the values, and hand its rows out.'
}

/** The paths of the arguments whose differences keep the queries from being one. */
function listObstacles(tally: Tally): string[] {
  return [...tally.differences].filter((path) => !tally.keyPaths.has(path) && !canMergeOn(tally, path))
}

/** Plain calls merge if they differ in an equal value of their own column, or of the key that it refers to. */
function canMergeOn({ first }: Tally, path: string): boolean {
  const filter = readColumnFilter(first.definition, path)
  if (first.isLoad || !filter?.isRequired || !/^(equals)?$/.test(filter.operator)) return false
  const [hop, ...further] = filter.hops
  if (!hop) return true
  const field = hop.relation.model.relationFields.get(hop.relation.name)
  return further.length === 0 && !!field?.relationToFields?.includes(filter.column)
}

/** Whether an argument may say which item a call is for. With a shared value, the call would read another item's rows. */
function choosesItem({ first }: Tally, path: string): boolean {
  const filter = readColumnFilter(first.definition, path)
  if (filter) return isEquality(filter) || isOnKey(filter)
  return isInFilter(path) || path === 'after' || path === 'before'
}
