import { failure, type Failure } from '../batching/queue.js'
import { chunksOf } from '../keys/key-filter.js'
import type { Fields, Key, KeyShape } from '../keys/key-shape.js'
import { doubtfulKeys, type Found, matchExactly, matchLoosely, separate } from '../keys/match-rows.js'
import type { Relation } from '../relations/datamodel.js'
import { countParameters } from './arguments.js'
import type { Sender } from './calls/sender.js'
import { isTooManyParameters, isValueError } from './prisma-errors.js'

/** One key's rows, or the error that the database gave for that key. */
export type Rows = Fields[] | Failure

/** A query that can be made for any set of keys. */
export interface KeyQuery<Value = Fields[]> {
  readonly shape: KeyShape
  /** How many parameters the keys may take up in one query. */
  readonly parameters: number
  /** Whether the rows of a key all show the same spelling of it, as in a unique column or a `GROUP BY`. */
  readonly oneSpelling: boolean
  /** Why only a query per key will do, if that is so. */
  readonly whyAlone: string | undefined
  /** Rows to be matched by their keys, or else each key's own: nothing for one that must be asked for alone. */
  ask(this: void, keys: Key[]): Promise<Found | { shares: (Value | undefined)[] }>
}

const PARAMETERS_OF_A_PAGE = 4

/** Leaves a tenth of the database's limit for what extensions add. */
export function parametersLeft(sender: Sender, parameters: number): number {
  const { maxParameters } = sender.facts
  const left = Math.floor(maxParameters * 0.9) - parameters
  if (left > 0) return left
  // A filter that is past the limit by itself is Prisma's to split, which it does beside a small list of keys.
  const spare = maxParameters - parameters - PARAMETERS_OF_A_PAGE
  return spare > 0 ? spare : Math.ceil(maxParameters / 20)
}

/** How many parameters the keys of a relation may take up beside these arguments. */
export function keyParametersOf(sender: Sender, { via }: Relation, ...args: unknown[]): number {
  const parameters = parametersLeft(sender, countParameters(args))
  // A query over a join table lists the keys twice, or beside the ids found, and Prisma splits only one list.
  return via ? Math.ceil(parameters / 2) : parameters
}

/**
 * Gives each key the rows that it would get alone. Keys go out together and rows are matched exactly. Only
 * keys that the database may have matched more loosely are asked for again, apart from their look-alikes.
 */
export async function queryByKeys<Value = Fields[]>(
  sender: Sender,
  query: KeyQuery<Value>,
  keys: Key[],
): Promise<(Value | Fields[] | Failure)[]> {
  const { shape } = query
  const answers = new Array<Value | Rows>(keys.length)
  const keysAt = (positions: number[]): Key[] => positions.map((position) => keys[position]!)
  const solveHalves = async (positions: number[], again: boolean): Promise<void> => {
    const middle = positions.length >> 1
    await Promise.all([solve(positions.slice(0, middle), again), solve(positions.slice(middle), again)])
  }
  let failsWithNoKeys: Promise<boolean> | undefined

  async function findsNothing(positions: number[]): Promise<boolean> {
    const found = await query.ask(keysAt(positions))
    return 'rows' in found && found.rows.length === 0
  }

  async function solve(positions: number[], again: boolean): Promise<void> {
    const asked = keysAt(positions)
    let found: Awaited<ReturnType<typeof query.ask>>
    try {
      found = await query.ask(asked)
    } catch (error) {
      if (isValueError(error)) {
        if (positions.length === 1) return void (answers[positions[0]!] = failure(error))
        // Halving finds a key that the database refuses, but is no use if the fault is in the caller's filter.
        failsWithNoKeys ??= query.ask([]).then(
          () => false,
          () => true,
        )
        if (await failsWithNoKeys) throw error
      } else if (positions.length === 1 || !isTooManyParameters(error)) throw error
      return solveHalves(positions, again)
    }

    if ('shares' in found) {
      const { shares } = found
      positions.forEach((position, index) => (answers[position] = shares[index]!))
      const left = positions.filter((_, index) => shares[index] === undefined)
      if (left.length === 0) return
      sender.giveUp('an extension changes the result, or a key has a look-alike')
      await Promise.all(left.map((position) => solve([position], true)))
      return
    }
    if (again) {
      const lists = matchLoosely(shape, asked, found)
      if (!lists) return solveHalves(positions, true)
      return positions.forEach((position, index) => (answers[position] = lists[index]!))
    }
    const { lists, strays } = matchExactly(asked, found)
    positions.forEach((position, index) => (answers[position] = lists[index]!))
    const doubtful = doubtfulKeys(shape, asked, strays)
      .filter((index) => !(query.oneSpelling && lists[index]!.length > 0))
      .map((index) => positions[index]!)
    if (doubtful.length === 0) return
    const lots = separate(shape, keysAt(doubtful)).map((lot) => lot.map((index) => doubtful[index]!))
    // Keys that found nothing mostly have nothing, which one query shows for them all.
    if (query.oneSpelling && lots.length > 1 && (found.rows.length === 0 || (await findsNothing(doubtful))))
      return
    await Promise.all(lots.map((lot) => solve(lot, true)))
  }

  const { whyAlone } = query
  if (whyAlone && keys.length > 1) {
    sender.route ??= 'per-parent'
    sender.giveUp(whyAlone)
  }
  const chunks = chunksOf(keys, query.parameters, whyAlone ? 1 : sender.maxKeys, sender.maxBranches)
  const solving = chunks.map((chunk) => solve(chunk, !!whyAlone))
  await (solving.length === 1 ? solving[0] : Promise.all(solving))
  return answers
}
