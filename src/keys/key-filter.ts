import { getItems } from '../positions.js'
import type { Scalar } from './column-values.js'
import { type Fields, identifyKey, type Key, type KeyColumn, type KeyShape } from './key-shape.js'

/** SQLite refuses an expression more than 1,000 deep, and planning time grows faster than the width. */
export const MAX_OR_WIDTH = 100

/**
 * Keys per query in a batch that needs several queries anyway. Small queries are quicker: they overlap, and their
 * garbage is collected early.
 */
const SPLIT_SIZE = 5000

/** A filter for exactly these keys. Composite keys that differ in one column share a branch of the `OR`. */
export function buildKeyFilter({ columns }: KeyShape, keys: Key[]): Fields {
  if (columns.length === 1 || keys.length === 0) return buildInFilter(columns[0]!, keys as Scalar[])
  const composites = keys as Scalar[][]
  const { varying, groups } = groupKeys(composites, columns.length)
  const branches = groups.map((group) => buildBranch(columns, getItems(composites, group), varying))
  return { OR: branches }
}

/** For keys that differ only in the column `varying`. */
function buildBranch(columns: readonly KeyColumn[], keys: Scalar[][], varying: number): Fields {
  const first = keys[0]!
  const equalities = columns.map(({ name, codec }, n) => [name, codec.write(first[n]!)] as const)
  const common = Object.fromEntries(equalities.toSpliced(varying, 1))
  const values = keys.map((key) => key[varying]!)
  return { ...common, ...buildInFilter(columns[varying]!, values) }
}

function buildInFilter({ name, type, codec }: KeyColumn, values: Scalar[]): Fields {
  if (type === 'Boolean') return buildBooleanFilter(name, values)
  // Prisma 7 rounds a whole list of floats to 16 digits if one of them is an integer wider than 32 bits.
  if (type === 'Float' && values.some(isWideInteger)) {
    const wide = values.filter(isWideInteger)
    const others = values.filter((value) => !isWideInteger(value))
    return { OR: [{ [name]: { in: wide } }, { [name]: { in: others } }] }
  }
  return { [name]: { in: values.map(codec.write) } }
}

/** Prisma has no `in` for booleans, and may ignore an empty OR. */
function buildBooleanFilter(name: string, values: Scalar[]): Fields {
  if (values.length === 0) return { AND: [{ [name]: true }, { [name]: false }] }
  return { OR: values.map((value) => ({ [name]: value })) }
}

function isWideInteger(value: Scalar): boolean {
  return Number.isInteger(value) && value !== ((value as number) | 0)
}

/**
 * Splits keys into chunks whose filters need at most `limit` parameters and `maxKeys` keys. Returns each chunk as the
 * positions of its keys.
 */
export function splitPositions(
  keys: Key[],
  limit: number,
  maxKeys: number,
  maxBranches = MAX_OR_WIDTH,
): number[][] {
  if (typeof keys[0] === 'object')
    return splitComposite(keys as Scalar[][], keys[0].length, limit, maxKeys, maxBranches)
  const size = Math.min(limit, maxKeys, keys.length > limit ? SPLIT_SIZE : Infinity)
  const positions = keys.map((_, position) => position)
  const chunks: number[][] = []
  for (let start = 0; start < keys.length; start += size)
    chunks.push(keys.length <= size ? positions : positions.slice(start, start + size))
  return chunks
}

/** A key that opens a branch of the `OR` takes `width` parameters. Each further key in the branch takes one. */
function splitComposite(
  keys: Scalar[][],
  width: number,
  limit: number,
  maxKeys: number,
  maxBranches: number,
): number[][] {
  const { groups } = groupKeys(keys, width)
  const chunks: number[][] = []
  let chunk: number[] = []
  let parameters = 0
  let branches = 0
  for (const group of groups) {
    let opensBranch = true
    for (const position of group) {
      const isFull =
        chunk.length >= maxKeys ||
        parameters + (opensBranch ? width : 1) > limit ||
        (opensBranch && branches >= maxBranches)
      if (isFull || chunks.length === 0) {
        chunk = []
        chunks.push(chunk)
        parameters = 0
        branches = 0
        opensBranch = true
      }
      chunk.push(position)
      parameters += opensBranch ? width : 1
      if (opensBranch) branches++
      opensBranch = false
    }
  }
  return chunks
}

/** Like `splitPositions`, but returns the keys in place of their positions. */
export function splitKeys(keys: Key[], limit: number, maxKeys: number): Key[][] {
  return splitPositions(keys, limit, maxKeys).map((chunk) => getItems(keys, chunk))
}

/**
 * Groups composite keys that differ in one column only, and picks as `varying` the column that gives the fewest
 * groups.
 */
function groupKeys(keys: Scalar[][], width: number): { varying: number; groups: number[][] } {
  let best = { varying: width - 1, groups: groupByOtherColumns(keys, width - 1, Infinity) }
  for (let varying = width - 2; varying >= 0; varying--) {
    const groups = groupByOtherColumns(keys, varying, best.groups.length)
    if (groups.length < best.groups.length) best = { varying, groups }
  }
  return best
}

/** Groups the positions of keys that differ only in the column `varying`. Stops early at `limit` groups. */
function groupByOtherColumns(keys: Scalar[][], varying: number, limit: number): number[][] {
  const groups = new Map<Scalar, number[]>()
  for (let position = 0; position < keys.length && groups.size < limit; position++) {
    const key = keys[position]!
    const id = key.length === 2 ? key[1 - varying]! : identifyKey(key.toSpliced(varying, 1))
    const group = groups.get(id)
    if (group) group.push(position)
    else groups.set(id, [position])
  }
  return [...groups.values()]
}
