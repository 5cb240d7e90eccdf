import { type Fields, idOf, type Key, type KeyShape } from './key-shape.js'

/** A query's rows, each with the key that it shows. A row linked to several parents stands once for each. */
export interface Found {
  readonly rows: Fields[]
  readonly keys: (Key | undefined)[]
}

/** Gives each key the rows that show exactly that key. The rest are strays, which the database matched loosely. */
export function matchExactly(keys: Key[], found: Found): { lists: Fields[][]; strays: (Key | undefined)[] } {
  const positionsByKey = new Map<unknown, number>()
  for (let position = 0; position < keys.length; position++)
    positionsByKey.set(idOf(keys[position]!), position)
  const lists = new Array<Fields[]>(keys.length)
  const strays: (Key | undefined)[] = []
  for (let n = 0; n < found.rows.length; n++) {
    const key = found.keys[n]
    const holder = key === undefined ? undefined : positionsByKey.get(idOf(key))
    if (holder === undefined) strays.push(key)
    // An empty list would reserve room for many rows on its first push, and most keys have one.
    else if (lists[holder] === undefined) lists[holder] = [found.rows[n]!]
    else lists[holder].push(found.rows[n]!)
  }
  for (let position = 0; position < keys.length; position++) lists[position] ??= []
  return { lists, strays }
}

/** The positions of the keys that may own more rows than an exact match gave them. */
export function doubtfulKeys(shape: KeyShape, keys: Key[], strays: (Key | undefined)[]): number[] {
  if (strays.length === 0 && (!shape.isLoose || keys.length === 1)) return []
  if (shape.isLoose && keys.some((key) => shape.lacksCollationKey(key)))
    return keys.map((_, position) => position)
  const doubtful = new Set<number>()
  const positionsByKey = new Map<string, number>()
  keys.forEach((key, position) => {
    for (const collationKey of shape.listCollationKeys(key)) {
      const holder = positionsByKey.get(collationKey) ?? position
      if (holder === position) positionsByKey.set(collationKey, position)
      else doubtful.add(holder).add(position)
    }
  })
  for (const stray of strays) {
    const candidates = listCandidates(shape, stray, positionsByKey)
    if (candidates.length === 0) return keys.map((_, position) => position)
    for (const position of candidates) doubtful.add(position)
  }
  return [...doubtful]
}

/** Sorts keys, given back by position, into the fewest lots in which no two can be equal to the database. */
export function separate(shape: KeyShape, keys: Key[]): number[][] {
  const lots: number[][] = []
  const nextLot = new Map<string, number>()
  const lone: number[][] = []
  for (const [position, key] of keys.entries()) {
    if (shape.lacksCollationKey(key)) {
      lone.push([position])
      continue
    }
    const collationKeys = shape.listCollationKeys(key)
    const lot = Math.max(...collationKeys.map((collationKey) => nextLot.get(collationKey) ?? 0))
    for (const collationKey of collationKeys) nextLot.set(collationKey, lot + 1)
    lots[lot] ??= []
    lots[lot].push(position)
  }
  return [...lots, ...lone]
}

/** Matches the rows of one lot from `separate`. Nothing if some row's parent cannot be told. */
export function matchLoosely(shape: KeyShape, keys: Key[], found: Found): Fields[][] | undefined {
  if (keys.length === 1) return [found.rows]
  const positionsByKey = new Map(
    keys.flatMap((key, position) =>
      shape.listCollationKeys(key).map((collationKey) => [collationKey, position]),
    ),
  )
  const lists = keys.map((): Fields[] => [])
  for (let position = 0; position < found.rows.length; position++) {
    const candidates = listCandidates(shape, found.keys[position], positionsByKey)
    if (candidates.length !== 1) return undefined
    lists[candidates[0]!]!.push(found.rows[position]!)
  }
  return lists
}

function listCandidates(
  shape: KeyShape,
  key: Key | undefined,
  positionsByKey: Map<string, number>,
): number[] {
  return key === undefined
    ? []
    : [
        ...new Set(
          shape.listCollationKeys(key).flatMap((collationKey) => positionsByKey.get(collationKey) ?? []),
        ),
      ]
}

/**
 * Groups again the rows of `pages`, which went through a client's hooks in one list. Nothing for any page if
 * the hooks have made that impossible.
 */
export function traceRows(
  ids: KeyShape | undefined,
  pages: (Fields[] | undefined)[],
  rows: Fields[],
  isUntouched: boolean,
): (Fields[] | undefined)[] {
  const given = isUntouched ? rows : pages.flatMap((page) => page ?? [])
  if (isUntouched || (rows.length === given.length && rows.every((row, n) => row === given[n])))
    return cutLike(pages, rows)

  const idOfRow = (row: Fields): unknown => ids?.idOfRow(row)
  const holders = new Map<unknown, { positions: number[]; served: number }>()
  pages.forEach((page, position) => {
    for (const id of page?.map(idOfRow) ?? []) {
      if (!holders.has(id)) holders.set(id, { positions: [], served: 0 })
      holders.get(id)!.positions.push(position)
    }
  })
  const byParent = pages.map((page): Fields[] | undefined => page && [])
  // Fewer rows that are not our own objects may be another source's, with one limit for all parents.
  const own = new Set(given)
  const isTraced =
    (rows.length === given.length || rows.every((row) => own.has(row))) &&
    !holders.has(undefined) &&
    rows.every((row) => {
      const holder = holders.get(idOfRow(row))
      return byParent[holder?.positions[holder.served++] ?? -1]?.push(row)
    }) &&
    [...holders.values()].every(({ positions, served }) => served === 0 || served === positions.length)
  return isTraced ? byParent : pages.map(() => undefined)
}

/** Cuts a list into pages of the same lengths as these. */
function cutLike(pages: (Fields[] | undefined)[], rows: Fields[]): (Fields[] | undefined)[] {
  let end = 0
  return pages.map((page) => {
    if (!page) return undefined
    end += page.length
    return rows.slice(end - page.length, end)
  })
}
