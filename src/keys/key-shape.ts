import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { type Column, namesOf, type Relation } from '../relations/datamodel.js'
import { type Codec, findCodec, type Scalar } from './column-values.js'
import { chooseCollationKeys, lacksCollationKey, type ToCollationKeys } from './look-alikes.js'
import type { Provider } from '../providers.js'

export type Fields = Record<string, unknown>

/** One column's value, or one value per column. */
export type Key = Scalar | Scalar[]

export function toKey(values: Scalar[]): Key {
  const [first] = values
  return first !== undefined && values.length === 1 ? first : values
}

export function listValues(key: Key): Scalar[] {
  return typeof key === 'object' ? key : [key]
}

const SMALL = 2 ** 26

function isSmall(part: unknown): part is number {
  return typeof part === 'number' && (part & (SMALL - 1)) === part
}

/** A primitive that stands for the key in a Map. */
export function identifyKey(key: Key): Scalar {
  if (typeof key !== 'object') return key
  const [first, second] = key
  // The usual composite key, two small whole numbers, fits in one number, which hashes much faster than text.
  if (key.length === 2 && isSmall(first) && isSmall(second)) return first * SMALL + second
  let id = ''
  for (const part of key) id += typeof part === 'string' ? `${part.length}:${part}` : `${part},`
  return id
}

/** Reads a record's field. Returns `undefined` for a function, such as the inherited `constructor` or `toString`. */
export function readField(record: object, name: string): unknown {
  const value = (record as Fields)[name]
  return typeof value === 'function' ? undefined : value
}

const shapes = new WeakMap<readonly Column[], Map<Provider, KeyShape>>()

export function findKeyShape(columns: readonly Column[], provider: Provider): KeyShape {
  const byProvider = getOrCreate(shapes, columns, () => new Map())
  return getOrCreate(byProvider, provider, () => new KeyShape(columns, provider))
}

/** One column of a key, and how its values are read and compared. */
export interface KeyColumn extends Column {
  readonly codec: Codec
  readonly toCollationKeys: ToCollationKeys | undefined
}

/** The columns that keys are looked up in. */
export class KeyShape {
  readonly columns: readonly KeyColumn[]
  readonly names: string[]
  /** The key's column, if there is only one. Keys are then plain values, and not lists. */
  readonly onlyColumn: KeyColumn | undefined
  /** Whether the database may treat two different keys as equal, as a case-insensitive collation does. */
  readonly isLoose: boolean

  constructor(
    columns: readonly Column[],
    readonly provider: Provider,
  ) {
    this.columns = columns.map((column) => ({
      ...column,
      codec: findCodec(column, provider),
      toCollationKeys: chooseCollationKeys(column, provider),
    }))
    this.names = namesOf(columns)
    this.onlyColumn = columns.length === 1 ? this.columns[0] : undefined
    this.isLoose = this.columns.some((column) => column.toCollationKeys)
  }

  /** The key that a parent looks for, or `null` if any part of it is null. */
  readParentKey(parent: object, relation: Relation): Key | null {
    if (this.onlyColumn) return readParentValue(parent, relation, 0, this.onlyColumn.codec)
    const values = this.columns.map(({ codec }, position) =>
      readParentValue(parent, relation, position, codec),
    )
    return values.every((value) => value !== null) ? values : null
  }

  /** The key that a fetched row was found under. Returns `undefined` if the row lacks a valid value for a column. */
  readRowKey(row: Fields): Key | undefined {
    const { onlyColumn } = this
    if (onlyColumn) return onlyColumn.codec.read(row[onlyColumn.name])
    const values = this.columns.map(({ name, codec }) => codec.read(row[name]))
    return values.every((value) => value !== undefined) ? values : undefined
  }

  /**
   * A Map key for the row's values in these columns, which may be 0 or ''. Returns `undefined` if the row lacks a
   * value, or if there are no columns.
   */
  identifyRow(row: Fields): Scalar | undefined {
    const key = this.names.length > 0 ? this.readRowKey(row) : undefined
    return key === undefined ? undefined : identifyKey(key)
  }

  /** Keeps one row for each value of these columns, and every row that lacks a value. */
  distinct(rows: Fields[]): Fields[] {
    return [...new Map(rows.map((row) => [this.identifyRow(row) ?? row, row])).values()]
  }

  /** Two keys that the database treats as equal have at least one collation key in common (see `look-alikes.ts`). */
  listCollationKeys(key: Key): string[] {
    if (typeof key !== 'object') return this.columns[0]?.toCollationKeys?.(key) ?? [String(key)]
    // Each column may have a collation of its own, so every combination counts.
    let combinations = ['']
    for (const [position, value] of key.entries()) {
      const own = this.columns[position]?.toCollationKeys?.(value) ?? [String(value)]
      const endings = [...new Set(own)]
      combinations = combinations.flatMap((start) => endings.map((ending) => `${start}\0${ending}`))
    }
    return combinations
  }

  /** Whether collation keys cannot tell what this key equals, so that it may equal any other key. */
  lacksCollationKey(key: Key): boolean {
    return typeof key === 'object'
      ? key.some((part) => this.lacksCollationKey(part))
      : typeof key === 'string' && lacksCollationKey(key)
  }
}

function readParentValue(parent: object, relation: Relation, position: number, codec: Codec): Scalar | null {
  const { name: field, dbName, isShadowed } = relation.from[position]!
  // In a row from raw SQL, the value under the field's name may belong to another column.
  const given = isShadowed && isRaw(parent, relation, dbName) ? undefined : readField(parent, field)
  if (given === null) return null
  const value = codec.read(given)
  if (value !== undefined) return value

  const subject = `Cannot load ${relation.model.name}${relation.isLookup ? ' ' : '.'}${relation.name}`
  // Prisma drops an undefined filter, which would match every row.
  if (given === undefined)
    throw new AssocError('MISSING_KEY', `${subject}: ${explainMissing(parent, relation, field, dbName)}`)
  throw new AssocError(
    'INVALID_KEY',
    `${subject}: "${field}" is ${show(given)}. It must be ${codec.expected}.`,
  )
}

function explainMissing(parent: object, relation: Relation, field: string, dbName: string): string {
  if (relation.isLookup) return `"${field}" is undefined. Pass its value, or null to match nothing.`
  if (isRaw(parent, relation, dbName))
    return `the record has the column "${dbName}", which @map names "${field}". Raw SQL gives column names: select ${dbName} AS "${field}".`
  return `the record has no "${field}". Add it to the select that fetched the record, stop omitting it, or pass { refetch: true }.`
}

function isRaw(record: object, { model }: Relation, dbName: string): boolean {
  return Object.hasOwn(record, dbName) && !model.columns.has(dbName)
}
