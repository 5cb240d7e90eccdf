import { failure, type Failure } from '../batching/queue.js'
import { splitPositions } from '../keys/key-filter.js'
import type { Fields, Key, KeyShape } from '../keys/key-shape.js'
import { separate } from '../keys/match-rows.js'
import { getItems, setItems } from '../positions.js'
import type { Sender } from './calls/sender.js'
import { CUT_FRACTIONS, mayHaveCutFractions } from './cut-fractions.js'
import { areGroups, type BatchKeys, type KeyGroup, listDistinctKeys } from './parents.js'
import { isTooManyParameters, isValueError } from './prisma-errors.js'

/** One parent's rows, or the error that the database gave for its key. */
export type Rows = Fields[] | Failure

/** What one query gave its parents. */
export interface ParentResults<Value> {
  /** `undefined` for a parent that must be asked for again. */
  readonly byParent: (Value | undefined)[]
  /** Set if those parents only need a query without their look-alike keys. Otherwise each gets its own query. */
  readonly leavesLookAlikes?: boolean
}

/** A query that can be made for any set of parents. */
interface ParentQuery<Value> {
  readonly shape: KeyShape
  /** How many parameters the keys may take up in one query. */
  readonly parameters: number
  /** Whether the rows of a key all show the same spelling of it, as in a unique column or a `GROUP BY`. */
  readonly oneSpelling: boolean
  /** Why each parent needs its own query, or `undefined` if parents can share one. */
  readonly whyAlone: string | undefined
  /** `areApart` says that no two of the keys are look-alikes, which a collation may hold equal. */
  ask(this: void, parents: BatchKeys, areApart: boolean): Promise<ParentResults<Value>>
}

/** Gives each parent what its own query would. Parents share queries, and any left unanswered are asked for again. */
export function queryParents<Value>(
  sender: Sender,
  query: ParentQuery<Value>,
  all: BatchKeys,
): Promise<(Value | Failure)[]> {
  type ParentOutcome = Value | Failure
  let failsWithNoKeys: Promise<boolean> | undefined

  if (!query.whyAlone) return askInParts(all, splitToFit(sender, all, query.parameters), false)
  if (all.length > 1) {
    sender.route ??= 'per-parent'
    sender.queryPerParent(query.whyAlone)
  }
  return askOneByOne(all)

  /** Makes a query for each part, which is a list of positions. */
  async function askInParts(
    parents: BatchKeys,
    parts: number[][],
    areApart: boolean,
  ): Promise<ParentOutcome[]> {
    const outcomes = new Array<ParentOutcome>(parents.length)
    const askForPart = async (part: number[]): Promise<void> => {
      const own = getItems<Key | KeyGroup>(parents, part) as BatchKeys
      setItems(outcomes, part, await askTogether(own, areApart))
    }
    await Promise.all(parts.map(askForPart))
    return outcomes
  }

  function askOneByOne(parents: BatchKeys): Promise<ParentOutcome[]> {
    const parts = parents.map((_, position) => [position])
    return askInParts(parents, parts, true)
  }

  function askInHalves(parents: BatchKeys, areApart: boolean): Promise<ParentOutcome[]> {
    return askInParts(parents, halve([...parents.keys()]), areApart)
  }

  async function askTogether(parents: BatchKeys, areApart: boolean): Promise<ParentOutcome[]> {
    let results: ParentResults<Value>
    try {
      results = await query.ask(parents, areApart)
    } catch (error) {
      return recover(parents, areApart, error)
    }
    if (sender.facts.typesByFirstRow && parents.length > 1 && (await mayHaveCutFractions(sender))) {
      sender.queryPerParent(CUT_FRACTIONS)
      return askOneByOne(parents)
    }
    const { byParent, leavesLookAlikes } = results
    if (isComplete(byParent, parents)) return byParent
    return askForLeftOut<Key | KeyGroup, ParentOutcome>(parents, byParent, (left) => {
      if (leavesLookAlikes) return areApart ? askInHalves(left as Key[], true) : askApart(left as Key[])
      sender.queryPerParent('an extension changes the result, or a key has a look-alike')
      return askOneByOne(left as BatchKeys)
    })
  }

  /** Asks for keys in groups that hold no two look-alikes. */
  async function askApart(keys: Key[]): Promise<ParentOutcome[]> {
    const groups = separate(query.shape, keys)
    if (query.oneSpelling && groups.length > 1) {
      // Keys that matched no row exactly usually have no row at all, which one query can show for all of them.
      const { byParent } = await query.ask(keys, false)
      if (isComplete(byParent, keys)) return byParent
    }
    return askInParts(keys, groups, true)
  }

  /** Retries in halves, to isolate a key that the database refuses, or to get under the limit on parameters. */
  async function recover(parents: BatchKeys, areApart: boolean, error: unknown): Promise<ParentOutcome[]> {
    if (isValueError(error) && !sender.limits.failsTogether) {
      if (parents.length === 1) return [failure(error)]
      // Halving is of no use if the fault is in the caller's filter.
      failsWithNoKeys ??= query.ask([], false).then(
        () => false,
        () => true,
      )
      if (await failsWithNoKeys) throw error
    } else if (parents.length === 1 || !isTooManyParameters(error)) throw error
    return askInHalves(parents, areApart)
  }
}

function isComplete<Value>(results: (Value | undefined)[], parents: BatchKeys): results is Value[] {
  return results.length === parents.length && !results.includes(undefined)
}

/** Fills the gaps in `results` with what `ask` gives for just those items. */
export async function askForLeftOut<Item, Value>(
  items: Item[],
  results: (Value | undefined)[],
  ask: (left: Item[]) => Promise<Value[]>,
): Promise<Value[]> {
  const left = [...items.keys()].filter((position) => results[position] === undefined)
  const filled = [...results]
  if (left.length > 0) setItems(filled, left, await ask(getItems(items, left)))
  return filled as Value[]
}

/** Splits parents into parts that each fit one query. The keys of a `KeyGroup` stay together, however many. */
function splitToFit(sender: Sender, items: BatchKeys, parameters: number): number[][] {
  const { maxKeys, maxBranches } = sender.limits
  if (!areGroups(items)) return splitPositions(items, parameters, maxKeys, maxBranches)
  const split = (part: number[]): number[][] => {
    const keys = listDistinctKeys(getItems(items, part).map((group) => group.keys))
    const fits = part.length === 1 || splitPositions(keys, parameters, maxKeys).length <= 1
    return fits ? [part] : halve(part).flatMap(split)
  }
  return split([...items.keys()])
}

function halve(positions: number[]): number[][] {
  const middle = positions.length >> 1
  return [positions.slice(0, middle), positions.slice(middle)]
}
