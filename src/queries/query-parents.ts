import { failure, type Failure } from '../batching/queue.js'
import { splitPositions } from '../keys/key-filter.js'
import type { Fields, Key, KeyShape } from '../keys/key-shape.js'
import { findDoubtfulKeys, type Found, matchExactly, matchLoosely, separate } from '../keys/match-rows.js'
import { getItems, setItems } from '../positions.js'
import type { Sender } from './calls/sender.js'
import { CUT_FRACTIONS, mayHaveCutFractions } from './cut-fractions.js'
import { areGroups, type BatchKeys, type KeyGroup, listDistinctKeys } from './parents.js'
import { isTooManyParameters, isValueError } from './prisma-errors.js'

/** One parent's rows, or the error that the database gave for its key. */
export type Rows = Fields[] | Failure

/** Each parent's own result. Nothing for one that must be asked for alone. */
interface ByParent<Value> {
  readonly byParent: (Value | undefined)[]
}

/** A query that can be made for any set of parents, each of which is a key or a group of keys. */
interface ParentQuery<Item, Value> {
  readonly shape: KeyShape
  /** How many parameters the keys may take up in one query. */
  readonly parameters: number
  /** Whether the rows of a key all show the same spelling of it, as in a unique column or a `GROUP BY`. */
  readonly oneSpelling: boolean
  /** Why only a query per parent will do, if that is so. */
  readonly whyAlone: string | undefined
  /** For keys, and never for groups of them, it may give rows that are still to be matched. */
  ask(this: void, items: Item[]): Promise<Found | ByParent<Value>>
}

/**
 * Gives each parent what it would get alone. Parents go out together and rows are matched exactly. Only keys that
 * the database may have matched more loosely are asked for again, apart from their look-alikes.
 */
export function queryParents<Item extends Key | KeyGroup, Value = Fields[]>(
  sender: Sender,
  query: ParentQuery<Item, Value>,
  items: Item[],
): Promise<(Value | Rows)[]> {
  type Outcome = Value | Rows
  const { shape, whyAlone, oneSpelling } = query
  let failsWithNoKeys: Promise<boolean> | undefined

  if (!whyAlone) return fetchParts(items, splitToFit(sender, items as BatchKeys, query.parameters), false)
  if (items.length > 1) {
    sender.route ??= 'per-parent'
    sender.queryPerParent(whyAlone)
  }
  return fetchOneByOne(items)

  /** Makes a query for each part, which is a list of positions. `areApart` says that no part has look-alikes. */
  async function fetchParts(all: Item[], parts: number[][], areApart: boolean): Promise<Outcome[]> {
    const outcomes = new Array<Outcome>(all.length)
    const fetchPart = async (part: number[]): Promise<void> => {
      const own = await fetchTogether(getItems(all, part), areApart)
      setItems(outcomes, part, own)
    }
    await Promise.all(parts.map(fetchPart))
    return outcomes
  }

  function fetchOneByOne(asked: Item[]): Promise<Outcome[]> {
    const parts = asked.map((_, position) => [position])
    return fetchParts(asked, parts, true)
  }

  function fetchInHalves(asked: Item[], areApart: boolean): Promise<Outcome[]> {
    return fetchParts(asked, halve([...asked.keys()]), areApart)
  }

  async function fetchTogether(asked: Item[], areApart: boolean): Promise<Outcome[]> {
    let found: Found | ByParent<Value>
    try {
      found = await query.ask(asked)
    } catch (error) {
      return recover(asked, areApart, error)
    }
    if (sender.facts.typesByFirstRow && asked.length > 1 && (await mayHaveCutFractions(sender))) {
      sender.queryPerParent(CUT_FRACTIONS)
      return fetchOneByOne(asked)
    }
    if ('byParent' in found) {
      const reason = 'an extension changes the result, or a key has a look-alike'
      return askForLeftOut<Item, Outcome>(sender, reason, asked, found.byParent, fetchOneByOne)
    }
    const keys = asked as (Item & Key)[]
    if (!areApart) return matchRows(keys, found)
    return matchLoosely(shape, keys, found) ?? fetchInHalves(keys, true)
  }

  async function matchRows(keys: (Item & Key)[], found: Found): Promise<Outcome[]> {
    const { lists, strays } = matchExactly(keys, found)
    const isSettled = (position: number): boolean => oneSpelling && lists[position]!.length > 0
    const doubtful = findDoubtfulKeys(shape, keys, strays).filter((position) => !isSettled(position))
    if (doubtful.length === 0) return lists

    const again = getItems(keys, doubtful)
    const groups = separate(shape, again)
    if (oneSpelling && groups.length > 1) {
      // Keys that found nothing mostly have nothing, which one query shows for them all.
      const haveNothing = found.rows.length === 0 || (await findsNothing(again))
      if (haveNothing) return lists
    }
    const outcomes: Outcome[] = lists
    setItems(outcomes, doubtful, await fetchParts(again, groups, true))
    return outcomes
  }

  async function findsNothing(asked: Item[]): Promise<boolean> {
    const found = await query.ask(asked)
    return 'rows' in found && found.rows.length === 0
  }

  /** Halving finds a key that the database refuses, or a number of keys that it takes. */
  async function recover(asked: Item[], areApart: boolean, error: unknown): Promise<Outcome[]> {
    if (isValueError(error) && sender.isolatesBadKeys) {
      if (asked.length === 1) return [failure(error)]
      // It is no use if the fault is in the caller's filter.
      failsWithNoKeys ??= query.ask([]).then(
        () => false,
        () => true,
      )
      if (await failsWithNoKeys) throw error
    } else if (asked.length === 1 || !isTooManyParameters(error)) throw error
    return fetchInHalves(asked, areApart)
  }
}

/** Fills the gaps in `results` with what `ask` gives for just those items. */
export async function askForLeftOut<Item, Value>(
  sender: Sender,
  reason: string,
  items: Item[],
  results: (Value | undefined)[],
  ask: (left: Item[]) => Promise<Value[]>,
): Promise<Value[]> {
  const left = [...items.keys()].filter((position) => results[position] === undefined)
  const filled = [...results]
  if (left.length > 0) {
    sender.queryPerParent(reason)
    setItems(filled, left, await ask(getItems(items, left)))
  }
  return filled as Value[]
}

/** A group's keys always travel together, however many they are. */
function splitToFit(sender: Sender, items: BatchKeys, parameters: number): number[][] {
  const { maxKeys, maxBranches } = sender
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
