import type { Tally } from './tally.js'

/** Paths of arguments that calls must agree on to merge. All else in a `where` is an equality condition. */
const NOT_EQUALITY =
  /^(?!where\.|keys$)|\.(gte?|lte?|contains|startsWith|endsWith|search|in|notIn|not|OR|NOT|some|none|every|isNot|has\w*)(\.|$)/

/** Says what to do about a repeat. The advice never proposes a change that the job's writes would make unsafe. */
export function advise(tally: Tally): string {
  const { kind, model } = tally.first
  if (kind === 'write' || kind === 'raw write')
    return 'Each item has a write of its own. If their order does not matter, use one createMany, updateMany, deleteMany or SQL statement for all.'
  if (tally.inOwnTransaction * 2 >= tally.count)
    return 'Each is in a transaction of its own, so they cannot share a query. If the items need no transaction each, open one for all, or read before they start.'
  const isTogether = tally.together * 2 >= tally.count
  const isLoop = !isTogether && !tally.isConcurrent
  if (isLoop && tally.writesItsModel) {
    return (
      `The loop also writes ${kind === 'read' ? model : 'rows'}, which it reads, so a read may depend on an earlier write. ` +
      'Keep it in order: side by side, a check and a create make duplicates. Read all rows first, and update that copy with each write.'
    )
  }
  if (tally.differences.size === 0 && (isLoop || kind === 'raw read'))
    return 'It is the very same read each time. Read it once, before the loop.'
  if (isLoop && tally.isChain)
    return 'Each key comes from the answer before it, as in a walk up the parents. Load the tree once and walk it in memory, or use a recursive query.'
  if (isLoop && tally.hasWritesBetween)
    return 'The loop also writes, so keep it in order. Read first: load what all items need before the loop, with one query or with preloadAssoc.'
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
  if (tally.first.merging === 'off' && listOtherDifferences(tally).length === 0)
    return 'They are made together, and merging ends this repeat. Remove "merge: false" from autobatchClient.'
  const obstacle =
    describeObstacle(tally) ??
    'they differ in their arguments, client or scope. Give them the same ones, or write one query for all.'
  return `They are made together but cannot share a query: ${obstacle}`
}

function describeObstacle(tally: Tally): string | undefined {
  const names = listOtherDifferences(tally)
  if (names.length > 0)
    return `they differ in ${names.join(', ')}. Give them the same value, such as one new Date() for all, or write one query for all.`
  if (tally.first.merging === 'off') return 'remove "merge: false" from autobatchClient.'
  if (tally.first.merging === 'impossible')
    return 'calls of this kind do not merge (see "What does not merge" in prisma-assoc/docs/existing-code.md). Use loadAssoc, or write one query for all.'
  return undefined
}

function listOtherDifferences({ differences }: Tally): string[] {
  return [...differences]
    .filter((path) => NOT_EQUALITY.test(path))
    .map((path) => path.replace(/^where\./, ''))
}
