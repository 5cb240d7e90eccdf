import { failure, type Failure } from '../batching/queue.js'
import { splitPositions } from '../keys/key-filter.js'
import type { Fields, Key, KeyShape } from '../keys/key-shape.js'
import { findDoubtfulKeys, type Found, matchExactly, matchLoosely, separate } from '../keys/match-rows.js'
import type { Sender } from './calls/sender.js'
import { areGroups, type KeyGroup, listDistinctKeys, type BatchKeys } from './parents.js'
import { isTooManyParameters, isValueError } from './prisma-errors.js'

/** One parent's rows, or the error that the database gave for its key. */
export type Rows = Fields[] | Failure

/** A query that can be made for any set of parents, each of which is a key or a group of keys. */
interface ParentQuery<Item, Value> {
  readonly shape: KeyShape
  /** How many parameters the keys may take up in one query. */
  readonly parameters: number
  /** Whether the rows of a key all show the same spelling of it, as in a unique column or a `GROUP BY`. */
  readonly oneSpelling: boolean
  /** Why only a query per parent will do, if that is so. */
  readonly whyAlone: string | undefined
  /** Each parent's own result, with nothing for one that must be asked for alone. For keys, also rows to be matched. */
  ask(this: void, items: Item[]): Promise<Found | { byParent: (Value | undefined)[] }>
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
  const { shape, whyAlone } = query
  let failsWithNoKeys: Promise<boolean> | undefined

  /** `areApart` says that no two of them look alike. */
  async function solve(asked: Item[], areApart: boolean): Promise<(Value | Rows)[]> {
    let found: Awaited<ReturnType<typeof query.ask>>
    try {
      found = await query.ask(asked)
    } catch (error) {
      return recover(asked, areApart, error)
    }
    if ('byParent' in found) {
      const reason = 'an extension changes the result, or a key has a look-alike'
      const askAlone = (left: Item[]): Promise<(Value | Rows)[]> => solveParts(left, oneByOne(left), true)
      const results = await askForLeftOut<Item, Value | Rows>(sender, reason, asked, found.byParent, askAlone)
      return results as (Value | Rows)[]
    }
    if (areApart)
      return matchLoosely(shape, asked as Key[], found) ?? solveParts(asked, inHalves(asked), true)
    return match(asked, found)
  }

  async function match(asked: Item[], found: Found): Promise<(Value | Rows)[]> {
    const { lists, strays } = matchExactly(asked as Key[], found)
    const doubtful = findDoubtfulKeys(shape, asked as Key[], strays).filter(
      (position) => !(query.oneSpelling && lists[position]!.length > 0),
    )
    if (doubtful.length === 0) return lists
    const again = doubtful.map((position) => asked[position]!)
    const groups = separate(shape, again as Key[])
    // Keys that found nothing mostly have nothing, which one query shows for them all.
    if (query.oneSpelling && groups.length > 1 && (found.rows.length === 0 || (await findsNothing(again))))
      return lists
    const results: (Value | Rows)[] = lists
    const solved = await solveParts(again, groups, true)
    for (const [n, result] of solved.entries()) results[doubtful[n]!] = result
    return results
  }

  async function findsNothing(asked: Item[]): Promise<boolean> {
    const found = await query.ask(asked)
    return 'rows' in found && found.rows.length === 0
  }

  /** Halving finds a key that the database refuses, or a number of keys that it takes. */
  async function recover(asked: Item[], areApart: boolean, error: unknown): Promise<(Value | Rows)[]> {
    if (isValueError(error)) {
      if (asked.length === 1) return [failure(error)]
      // It is no use if the fault is in the caller's filter.
      failsWithNoKeys ??= query.ask([]).then(
        () => false,
        () => true,
      )
      if (await failsWithNoKeys) throw error
    } else if (asked.length === 1 || !isTooManyParameters(error)) throw error
    return solveParts(asked, inHalves(asked), areApart)
  }

  /** Each part is a list of positions. */
  async function solveParts(all: Item[], parts: number[][], areApart: boolean): Promise<(Value | Rows)[]> {
    const results = new Array<Value | Rows>(all.length)
    const solvePart = async (part: number[]): Promise<void> => {
      const asked = part.map((position) => all[position]!)
      const own = await solve(asked, areApart)
      for (let n = 0; n < part.length; n++) results[part[n]!] = own[n]!
    }
    await Promise.all(parts.map(solvePart))
    return results
  }

  if (whyAlone) {
    if (items.length > 1) {
      sender.route ??= 'per-parent'
      sender.queryPerParent(whyAlone)
    }
    return solveParts(items, oneByOne(items), true)
  }
  return solveParts(items, splitToFit(sender, items as BatchKeys, query.parameters), false)
}

/** Fills the gaps in `results` with what `ask` gives for just those items. */
export async function askForLeftOut<Item, Value>(
  sender: Sender,
  reason: string,
  items: Item[],
  results: (Value | undefined)[],
  ask: (left: Item[]) => Promise<(Value | undefined)[]>,
): Promise<(Value | undefined)[]> {
  const left = items.filter((_, position) => results[position] === undefined)
  if (left.length === 0) return results
  sender.queryPerParent(reason)
  const own = await ask(left)
  const answers = own.values()
  return items.map((_, position) => results[position] ?? answers.next().value)
}

/** A group's keys always travel together, however many they are. */
function splitToFit(sender: Sender, items: BatchKeys, parameters: number): number[][] {
  const { maxKeys, maxBranches } = sender
  if (!areGroups(items)) return splitPositions(items, parameters, maxKeys, maxBranches)
  const split = (part: number[]): number[][] => {
    const keys = listDistinctKeys(part.map((position) => items[position]!.keys))
    const fits = part.length === 1 || splitPositions(keys, parameters, maxKeys).length <= 1
    return fits ? [part] : halve(part).flatMap(split)
  }
  return split([...items.keys()])
}

function oneByOne(items: unknown[]): number[][] {
  return items.map((_, position) => [position])
}

function inHalves(items: unknown[]): number[][] {
  return halve([...items.keys()])
}

function halve(positions: number[]): number[][] {
  const middle = positions.length >> 1
  return [positions.slice(0, middle), positions.slice(middle)]
}
