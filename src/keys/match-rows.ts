import { type Fields, identifyKey, type Key, type KeyShape } from './key-shape.js'

/**
 * A query's rows, and at the same positions their keys. A row that is linked to several parents appears once for
 * each.
 */
export interface KeyedRows<Row = Fields> {
  readonly rows: Row[]
  readonly keys: (Key | undefined)[]
}

/**
 * Gives each key the rows that have exactly that key. `strays` are the keys of the other rows, which the database
 * matched loosely, as by ignoring case.
 */
export function matchExactly<Row>(
  keys: Key[],
  found: KeyedRows<Row>,
): { lists: Row[][]; strays: (Key | undefined)[] } {
  const positionsByKey = new Map<unknown, number>()
  for (let position = 0; position < keys.length; position++)
    positionsByKey.set(identifyKey(keys[position]!), position)
  const lists = new Array<Row[]>(keys.length)
  const strays: (Key | undefined)[] = []
  for (let n = 0; n < found.rows.length; n++) {
    const key = found.keys[n]
    const position = key === undefined ? undefined : positionsByKey.get(identifyKey(key))
    if (position === undefined) {
      strays.push(key)
      continue
    }
    const row = found.rows[n]!
    const list = lists[position]
    // An empty list would reserve room for many rows on its first push, and most keys have only one row.
    if (list) list.push(row)
    else lists[position] = [row]
  }
  for (let position = 0; position < keys.length; position++) lists[position] ??= []
  return { lists, strays }
}

/** The positions of the keys that may own more rows than an exact match gave them. */
export function findDoubtfulKeys(shape: KeyShape, keys: Key[], strays: (Key | undefined)[]): number[] {
  if (strays.length === 0 && (!shape.isLoose || keys.length === 1)) return []
  if (shape.isLoose && keys.some((key) => shape.lacksCollationKey(key))) return [...keys.keys()]
  const doubtful = new Set<number>()
  const positionsByKey = new Map<string, number>()
  keys.forEach((key, position) => {
    for (const collationKey of shape.listCollationKeys(key)) {
      const holder = positionsByKey.get(collationKey) ?? position
      if (holder === position) positionsByKey.set(collationKey, position)
      else {
        doubtful.add(holder)
        doubtful.add(position)
      }
    }
  })
  for (const stray of strays) {
    const candidates = listCandidates(shape, stray, positionsByKey)
    if (candidates.length === 0) return [...keys.keys()]
    for (const position of candidates) doubtful.add(position)
  }
  return [...doubtful]
}

/**
 * Splits keys into the fewest groups in which the database can treat no two keys as equal. Returns each group as the
 * positions of its keys.
 */
export function separate(shape: KeyShape, keys: Key[]): number[][] {
  const groups: number[][] = []
  const nextGroup = new Map<string, number>()
  const lone: number[][] = []
  for (const [position, key] of keys.entries()) {
    if (shape.lacksCollationKey(key)) {
      lone.push([position])
      continue
    }
    const collationKeys = shape.listCollationKeys(key)
    const group = Math.max(...collationKeys.map((collationKey) => nextGroup.get(collationKey) ?? 0))
    for (const collationKey of collationKeys) nextGroup.set(collationKey, group + 1)
    groups[group] ??= []
    groups[group].push(position)
  }
  return [...groups, ...lone]
}

/** Matches rows to one group of keys from `separate`. Returns `undefined` unless each row fits exactly one key. */
export function matchLoosely(shape: KeyShape, keys: Key[], found: KeyedRows): Fields[][] | undefined {
  if (keys.length === 1) return [found.rows]
  const positionsByKey = new Map(
    keys.flatMap((key, position) =>
      shape.listCollationKeys(key).map((collationKey) => [collationKey, position]),
    ),
  )
  const lists = keys.map((): Fields[] => [])
  for (const [n, row] of found.rows.entries()) {
    const [position, other] = listCandidates(shape, found.keys[n], positionsByKey)
    if (position === undefined || other !== undefined) return undefined
    lists[position]!.push(row)
  }
  return lists
}

function listCandidates(
  shape: KeyShape,
  key: Key | undefined,
  positionsByKey: Map<string, number>,
): number[] {
  if (key === undefined) return []
  const positions = shape
    .listCollationKeys(key)
    .flatMap((collationKey) => positionsByKey.get(collationKey) ?? [])
  return [...new Set(positions)]
}
