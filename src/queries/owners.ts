import { filterOf } from '../keys/key-filter.js'
import { type Fields, idOf, type Key, type KeyShape, keyShapeOf } from '../keys/key-shape.js'
import { doubtfulKeys, type Found } from '../keys/match-rows.js'
import type { Relation } from '../relations/datamodel.js'
import type { QueryArguments } from './arguments.js'
import type { Database } from './calls/database.js'
import type { KeyedCall } from './calls/keyed-call.js'
import type { Sender } from './calls/sender.js'
import { flags, type Widened, withColumns } from './columns.js'

/** The keys under which one parent's rows are found: one, or at the end of a path several. */
export type Owner = Key[]

/** Whether each owner has one key, and one of its own. */
export function areSingle(owners: Owner[], keys = keysOf(owners)): boolean {
  return keys.length === owners.length && owners.every((owner) => owner.length === 1)
}

/** Marks an owner among keys, since a composite key is a list too. */
export class KeyGroup {
  constructor(readonly keys: Owner) {}
}

export function toOwner(item: Key | KeyGroup): Owner {
  return item instanceof KeyGroup ? item.keys : [item]
}

/** Whom a load is for: each parent's one key, or each parent's group of them. */
export type Parents = Key[] | KeyGroup[]

export function areGroups(parents: Parents): parents is KeyGroup[] {
  return parents[0] instanceof KeyGroup
}

/** Each owner's rows. Nothing for one that must be asked for alone. */
export type Shares = (Fields[] | undefined)[]

export function shapeOf({ facts }: Sender | Database, relation: Relation): KeyShape {
  return keyShapeOf(relation.to, facts.provider)
}

/** The filter on the target model for the rows under these keys. */
export function keyFilterOf(shape: KeyShape, { via }: Relation, keys: Key[]): Fields {
  const filter = filterOf(shape, keys)
  return via ? { [via]: { some: filter } } : filter
}

export function keysOf(owners: Owner[]): Key[] {
  const keys = new Map<unknown, Key>()
  for (const owner of owners) for (const key of owner) keys.set(idOf(key), key)
  return [...keys.values()]
}

/** A call of the target model for the rows under these keys. */
export function callFor(
  sender: Sender,
  relation: Relation,
  keys: Key[],
  operation: KeyedCall['operation'],
  args: QueryArguments,
  filter?: Fields,
): KeyedCall {
  const filterFor = (keys: Key[]): Fields => keyFilterOf(shapeOf(sender, relation), relation, keys)
  const filters = filter ? [filterFor(keys), filter] : [filterFor(keys)]
  return {
    model: relation.target,
    operation,
    args,
    filters,
    nothing: filterFor([]),
    isColumnKey: !relation.via,
  }
}

/** Arguments under which each row shows the keys that it was found under, and the fields that this adds. */
export function showingKeys(
  database: Sender | Database,
  relation: Relation,
  keys: Key[],
  args: QueryArguments,
): Widened {
  const shape = shapeOf(database, relation)
  const { via } = relation
  if (!via) return withColumns(database.facts, relation.target, args, shape.names)
  const links = { [via]: { where: filterOf(shape, keys), select: flags(shape.names, true) } }
  const selection = args.select
    ? { select: { ...args.select, ...links } }
    : { include: { ...args.include, ...links } }
  return { args: { ...args, ...selection }, hidden: [via] }
}

/** Each row beside each key that it shows. */
function keysShown(shape: KeyShape, rows: Fields[], via: string | undefined): Found {
  if (!via) return { rows, keys: rows.map((row) => shape.ofRow(row)) }
  const found: Found = { rows: [], keys: [] }
  for (const row of rows) {
    for (const link of row[via] as Fields[]) {
      found.rows.push(row)
      found.keys.push(shape.ofRow(link))
    }
  }
  return found
}

/** The positions of the owners of each key, by its id. */
export function holdersOf(owners: Owner[]): Map<unknown, number[]> {
  const holders = new Map<unknown, number[]>()
  owners.forEach((owner, position) => {
    for (const key of owner) {
      const list = holders.get(idOf(key))
      if (list) list.push(position)
      else holders.set(idOf(key), [position])
    }
  })
  return holders
}

/**
 * Gives each owner its rows, in their order and each once. Owners may share a row object.
 * With `via`, the keys are in the links under that field.
 */
export function deal(shape: KeyShape, owners: Owner[], rows: Fields[], via?: string): Shares {
  return dealFound(shape, owners, keysShown(shape, rows, via))
}

export function dealFound(shape: KeyShape, owners: Owner[], found: Found): Shares {
  const holders = holdersOf(owners)
  const keys = keysOf(owners)
  const shares: Shares = owners.map(() => [])
  const strays: (Key | undefined)[] = []
  found.rows.forEach((row, n) => {
    const key = found.keys[n]
    const positions = key === undefined ? undefined : holders.get(idOf(key))
    if (!positions) strays.push(key)
    else for (const position of positions) if (shares[position]!.at(-1) !== row) shares[position]!.push(row)
  })
  for (const index of doubtfulKeys(shape, keys, strays))
    for (const position of holders.get(idOf(keys[index]!))!) shares[position] = undefined
  return shares
}
