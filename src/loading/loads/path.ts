import { copyValue } from '../../batching/values/copy-value.js'
import { failure, type Failure, isFailure } from '../../batching/queue.js'
import { anything, checkArgument, checkOptions, isAwaitedRecord, show } from '../../check-arguments.js'
import { AssocError } from '../../errors.js'
import { type Fields, identifyKey, type Key } from '../../keys/key-shape.js'
import { didYouMean, listNames } from '../../nearest-name.js'
import { NO_ARGUMENTS, type QueryArguments, readArguments } from '../../queries/arguments.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'
import {
  findRelationKeyShape,
  indexParentsByKey,
  KeyGroup,
  listDistinctKeys,
  type ParentKeys,
} from '../../queries/parents.js'
import { describeArguments } from '../../queries/snapshot.js'
import type { Rows } from '../../queries/query-parents.js'
import { type Datamodel, namesOf, type Relation } from '../../relations/datamodel.js'
import { fetchRows } from '../../fetching/fetch.js'
import type { Load } from '../load.js'
import { keysQuery } from './rows.js'

const MAX_PATH_STEPS = 10

interface PathStep {
  readonly relation: Relation
  readonly args: QueryArguments
  /** The relation that leads on from this step's rows. */
  readonly next: Relation
}

/** The name of the relation that a name or a path starts with. */
export function readFirstStep(name: string): string {
  const dot = name.indexOf('.')
  return dot < 0 ? name : name.slice(0, dot)
}

/** Checks a path and its `through` option, and returns the arguments of each step but the last. */
export function readPath(name: string, through: unknown): QueryArguments[] {
  if (through == null && !name.includes('.')) return []
  const names = name.split('.')
  if (names.length > MAX_PATH_STEPS)
    throw new AssocError(
      'LIMIT_EXCEEDED',
      `A path may have ${MAX_PATH_STEPS} steps, and ${show(name)} has ${names.length}. Load it in parts.`,
    )
  if (names.includes(''))
    throw new AssocError(
      'INVALID_ARGUMENT',
      `The path "${name}" has an empty step. Write it like "memberships.team".`,
    )
  const given = (through ?? {}) as Fields
  checkArgument('The option "through"', given, [
    'an object such as { memberships: { where } } (not a promise, and a function only in a resolver)',
    isAwaitedRecord,
  ])
  const earlier = names.slice(0, -1)
  for (const step of Object.keys(given)) {
    if (earlier.includes(step)) continue
    const fix =
      step === names.at(-1) || earlier.length === 0
        ? ' Filter the rows at the end with preloadOpts.'
        : `${didYouMean(step, earlier)} Its earlier steps are ${listNames(earlier)}.`
    throw new AssocError(
      'INVALID_ARGUMENT',
      `"through" names "${step}", which is no earlier step of "${name}".${fix}`,
    )
  }
  return earlier.map((step) => {
    const args = (Object.hasOwn(given, step) ? given[step] : undefined) ?? undefined
    checkOptions(`through.${step}`, args, { where: anything })
    return readArguments(args)
  })
}

/**
 * Makes the load for a relation or a path. `buildLoad` makes the load of the last relation, and `filters` are from
 * `readPath`. Earlier steps fetch only keys, and a parent's final rows are found under all keys that the parent
 * reached.
 */
export function loadAlong(
  datamodel: Datamodel,
  first: Relation,
  name: string,
  filters: QueryArguments[],
  buildLoad: (last: Relation) => Load,
): Load {
  if (filters.length === 0) return buildLoad(first)
  const steps: PathStep[] = []
  let relation = first
  for (const [n, nextName] of name.split('.').slice(1).entries()) {
    const next = datamodel.relation(relation.target.name, nextName)
    steps.push({ relation, args: filters[n] ?? NO_ARGUMENTS, next })
    relation = next
  }
  const later = steps.map(({ next }) => next)
  const isList = first.isList || later.some((step) => step.isList)
  const end = buildLoad({ ...relation, isList })
  return {
    relation: first,
    path: { name, models: [first.target, ...later.map(({ target }) => target)], target: relation.target },
    signature: `path ${name} ${describeArguments(filters)} ${end.signature}`,
    args: { ...end.args, through: filters },
    operations: end.operations,
    none: () => end.none(),
    async fetch(sender, keys) {
      let reached: (ParentKeys | Failure)[] = (keys as Key[]).map((key) => [key])
      for (const step of steps) reached = await follow(sender, step, reached)
      return fetchAtEnd(sender, end, reached)
    },
  }
}

/** Follows one step: fetches the rows under each parent's keys, and returns those rows' keys for `next`. */
async function follow(
  sender: ClientSender,
  { relation, args, next }: PathStep,
  reached: (ParentKeys | Failure)[],
): Promise<(ParentKeys | Failure)[]> {
  const keys = listDistinctKeys(reached.filter((parent) => Array.isArray(parent)))
  if (keys.length === 0) return reached
  const query = keysQuery(sender.facts, relation, args, namesOf(next.from))
  const shape = findRelationKeyShape(sender, next)
  const listKeys = (rows: Rows): ParentKeys | Failure => {
    if (isFailure(rows)) return rows
    try {
      return rows.map((row) => shape.readParentKey(row, next)).filter((key) => key !== null)
    } catch (error) {
      return failure(error)
    }
  }
  const lists = await fetchRows(sender, query, keys)
  const onward = new Map(keys.map((key, position) => [identifyKey(key), listKeys(lists[position]!)]))
  return reached.map((parent) => {
    if (isFailure(parent)) return parent
    const found = parent.map((key) => onward.get(identifyKey(key))!)
    return found.find(isFailure) ?? listDistinctKeys(found.filter((keys) => Array.isArray(keys)))
  })
}

async function fetchAtEnd(
  sender: ClientSender,
  end: Load,
  reached: (ParentKeys | Failure)[],
): Promise<unknown[]> {
  const isAsked = (parent: ParentKeys | Failure): parent is ParentKeys =>
    !isFailure(parent) && parent.length > 0
  const outcomes = await fetchUnderKeys(sender, end, reached.filter(isAsked))
  const left = outcomes.values()
  return reached.map((parent) => {
    if (isAsked(parent)) return left.next().value
    return isFailure(parent) ? parent : end.none()
  })
}

/** If each parent has reached only one key, parents with the same key share a query, and each gets its own copy. */
async function fetchUnderKeys(sender: ClientSender, end: Load, parents: ParentKeys[]): Promise<unknown[]> {
  if (parents.length === 0) return []
  if (parents.some((parent) => parent.length > 1)) {
    const groups = parents.map((parent) => new KeyGroup(parent))
    return end.fetch(sender, groups)
  }
  const found = await end.fetch(sender, listDistinctKeys(parents))
  const outcomes: unknown[] = []
  for (const [n, positions] of [...indexParentsByKey(parents).values()].entries()) {
    for (const [nth, position] of positions.entries())
      outcomes[position] = nth === 0 ? found[n] : copyValue(found[n])
  }
  return outcomes
}
