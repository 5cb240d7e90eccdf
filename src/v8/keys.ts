// Keys: reading them from records, filtering by them, and matching rows to them.
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import type { Scalar } from '../keys/column-values.js'
import { type Fields, identifyKey, type Key, KeyShape, readField, toKey } from '../keys/key-shape.js'
import { matchExactly, matchLoosely, separate } from '../keys/match-rows.js'
import type { RowPredicate } from './collections.js'
import type { ContractField } from './contract.js'
import { findKeyType, type KeyType } from './key-types.js'
import { findProvider } from '../providers.js'

export interface RowKey {
  /** What to file the key under in a Map. */
  readonly id: Scalar
  /** One spelling of each value, to compare by. */
  readonly spelling: Key
  /** Each value as Prisma takes it in a filter. */
  readonly values: unknown[]
}

export function isKeyField(field: ContractField): boolean {
  return findKeyType(field) !== undefined
}

/** The fields of one model that hold a key. */
export class KeyFields {
  readonly names: string[]
  /** Whether the database may hold two different keys equal, as it does 'Ann' and 'ANN' in a citext column. */
  readonly isLoose: boolean
  /** The most keys in one query. Prisma's `budgets()` allows 10,000 rows, and a long `OR` is slow to plan. */
  readonly maxKeys: number
  private readonly types: KeyType[]
  private readonly shape: KeyShape

  constructor(fields: ContractField[]) {
    this.names = fields.map(({ name }) => name)
    this.types = fields.map((field) => findKeyType(field)!)
    this.shape = new KeyShape(
      this.types.map(({ column }) => column),
      findProvider('postgresql'),
    )
    this.isLoose = this.shape.isLoose
    this.maxKeys = fields.length === 1 ? 10_000 : 1000
  }

  /** `undefined` if a value does not fit its field. */
  fromValues(given: unknown[]): RowKey | undefined {
    const spellings = this.types.map((type, position) => type.read(given[position]))
    if (!spellings.every((spelling) => spelling !== undefined)) return undefined
    const spelling = toKey(spellings)
    const values = this.types.map((type, position) => type.write(spellings[position]!, given[position]))
    return { id: identifyKey(spelling), spelling, values }
  }

  /** `undefined` if the row does not show its key. */
  fromRow(row: Fields): RowKey | undefined {
    return this.fromValues(this.names.map((name) => row[name]))
  }

  /** The key that a parent holds in its fields `from`, or `null` if any part of it is null. */
  fromParent(parent: object, from: KeyFields, relationLabel: string): RowKey | null {
    const given = from.names.map((name) => readField(parent, name))
    const key = this.fromValues(given)
    if (key) return key
    for (const [position, { read, expected }] of this.types.entries()) {
      const value = given[position]
      const name = from.names[position]
      if (value === undefined) {
        throw new AssocError(
          'MISSING_KEY',
          `Cannot load ${relationLabel}: the record has no "${name}". Add it to the select that fetched the record.`,
        )
      }
      if (value !== null && read(value) === undefined) {
        throw new AssocError(
          'INVALID_KEY',
          `Cannot load ${relationLabel}: "${name}" is ${show(value)}. It must be ${expected}.`,
        )
      }
    }
    return null
  }

  /** A filter for exactly these keys. Composite keys that differ only in their last field share a branch of an `OR`. */
  toFilter(keys: RowKey[]): RowPredicate {
    const last = this.names.length - 1
    const listLastValues = (group: RowKey[]): unknown[] => group.map(({ values }) => values[last])
    if (last === 0) return (row) => row[this.names[0]!]!.in(listLastValues(keys))

    const groups = new Map<Scalar, RowKey[]>()
    for (const key of keys)
      getOrCreate(groups, identifyKey((key.spelling as Scalar[]).slice(0, last)), () => []).push(key)
    return (row, { fns }) => {
      const branches = [...groups.values()].map((group) => {
        const conditions = this.names.map((name, position) =>
          row[name]!.in(position === last ? listLastValues(group) : [group[0]!.values[position]]),
        )
        return fns.and(...conditions)
      })
      return fns.or(...branches)
    }
  }

  /** Sorts keys, given back by position, into groups of at most `size` in which no two can be equal to the database. */
  split(keys: RowKey[], size: number): number[][] {
    const groups = this.isLoose ? separate(this.shape, listSpellings(keys)) : [[...keys.keys()]]
    return groups.flatMap((group) =>
      Array.from({ length: Math.ceil(group.length / size) }, (_, n) => group.slice(n * size, (n + 1) * size)),
    )
  }

  /** Gives each key of one such group its rows. `undefined` if some row's key cannot be told. */
  match(keys: RowKey[], rows: Fields[]): Fields[][] | undefined {
    const spellings = listSpellings(keys)
    const found = { rows, keys: rows.map((row) => this.spell(row)) }
    const { lists, strays } = matchExactly(spellings, found)
    return strays.length === 0 ? lists : matchLoosely(this.shape, spellings, found)
  }

  /** Runs for each row, so a key of one field makes no list. */
  private spell(row: Fields): Key | undefined {
    return this.names.length === 1 ? this.types[0]!.read(row[this.names[0]!]) : this.fromRow(row)?.spelling
  }
}

function listSpellings(keys: RowKey[]): Key[] {
  return keys.map(({ spelling }) => spelling)
}
