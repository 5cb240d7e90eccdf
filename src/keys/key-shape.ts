import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { type Column, namesOf, type Relation } from '../relations/datamodel.js'
import { type Codec, createCodec, type Scalar } from './column-values.js'
import { type ToCollationKeys, chooseCollationKeys, lacksCollationKey } from './look-alikes.js'

export type Fields = Record<string, unknown>

/** One column's value, or one value per column. */
export type Key = Scalar | Scalar[]

const SMALL = 2 ** 26

function isSmall(part: unknown): part is number {
  return typeof part === 'number' && (part & (SMALL - 1)) === part
}

/** What to file a key under in a Map. */
export function identifyKey(key: Key): Scalar {
  if (typeof key !== 'object') return key
  const [first, second] = key
  // Two small whole numbers, the usual composite key, fit in one, which hashes much faster than text.
  if (key.length === 2 && isSmall(first) && isSmall(second)) return first * SMALL + second
  let id = ''
  for (const part of key) id += typeof part === 'string' ? `${part.length}:${part}` : `${part},`
  return id
}

/** A record's field, where `constructor` or `toString` inherited from Object is no field. */
export function readField(record: object, name: string): unknown {
  const value = (record as Fields)[name]
  return typeof value === 'function' ? undefined : value
}

const shapes = new WeakMap<readonly Column[], Record<string, KeyShape>>()

export function findKeyShape(columns: readonly Column[], provider: string): KeyShape {
  const byProvider = getOrCreate(shapes, columns, () => ({}))
  byProvider[provider] ??= new KeyShape(columns, provider)
  return byProvider[provider]
}

/** The columns that keys are looked up in, and how their values are read and compared. */
export class KeyShape {
  readonly names: string[]
  readonly codecs: Codec[]
  /** Whether the database may hold two different keys equal. */
  readonly isLoose: boolean
  private readonly collationKeys: (ToCollationKeys | undefined)[]

  constructor(
    readonly columns: readonly Column[],
    provider: string,
  ) {
    this.names = namesOf(columns)
    this.codecs = columns.map((column) => createCodec(column, provider))
    this.collationKeys = columns.map((column) => chooseCollationKeys(column, provider))
    this.isLoose = this.collationKeys.some(Boolean)
  }

  /** The key that a parent looks for, or `null` if any part of it is null. */
  readParentKey(parent: object, relation: Relation): Key | null {
    if (this.codecs.length === 1) return this.readParentPart(parent, relation, 0)
    const parts = this.codecs.map((_, position) => this.readParentPart(parent, relation, position))
    return parts.includes(null) ? null : (parts as Scalar[])
  }

  /** The key that a fetched row was found under, unless the row does not show it. */
  readRowKey(row: Fields): Key | undefined {
    if (this.codecs.length === 1) return this.codecs[0]!.read(row[this.names[0]!])
    const parts = this.codecs.map((codec, position) => codec.read(row[this.names[position]!]))
    return parts.includes(undefined) ? undefined : (parts as Scalar[])
  }

  /** What to file a row under by these columns, which may be 0 or ''. Nothing if it does not show them. */
  identifyRow(row: Fields): Scalar | undefined {
    const key = this.names.length > 0 ? this.readRowKey(row) : undefined
    return key === undefined ? undefined : identifyKey(key)
  }

  /** One row for each value of these columns, and every row that does not show them. */
  distinct(rows: Fields[]): Fields[] {
    return [...new Map(rows.map((row) => [this.identifyRow(row) ?? row, row])).values()]
  }

  /** Two keys that the database holds equal have one of these in common. */
  listCollationKeys(key: Key): string[] {
    if (typeof key !== 'object') return this.collationKeys[0]?.(key) ?? [String(key)]
    const parts = key.map((part, position) => this.collationKeys[position]?.(part) ?? [String(part)])
    // Each column may have a collation of its own.
    return parts.reduce(
      (heads, collationKeys) =>
        heads.flatMap((head) =>
          [...new Set(collationKeys)].map((collationKey) => `${head}\0${collationKey}`),
        ),
      [''],
    )
  }

  /** Whether the key may equal any other, for all that its collation keys can tell. */
  lacksCollationKey(key: Key): boolean {
    return typeof key === 'object'
      ? key.some((part) => this.lacksCollationKey(part))
      : typeof key === 'string' && lacksCollationKey(key)
  }

  private readParentPart(parent: object, relation: Relation, position: number): Scalar | null {
    const { name: field, dbName, isShadowed } = relation.from[position]!
    // In a row from raw SQL, the field's name may be another column's.
    const value = isShadowed && isRaw(parent, relation, dbName) ? undefined : readField(parent, field)
    if (value === null) return null
    const codec = this.codecs[position]!
    const part = codec.read(value)
    if (part !== undefined) return part

    const subject = `Cannot load ${relation.model.name}${relation.isLookup ? ' ' : '.'}${relation.name}`
    // Prisma drops an undefined filter, which would match every row.
    if (value !== undefined)
      throw new AssocError(
        'INVALID_KEY',
        `${subject}: "${field}" is ${show(value)}. It must be ${codec.expected}.`,
      )
    throw new AssocError('MISSING_KEY', `${subject}: ${explainMissing(parent, relation, field, dbName)}`)
  }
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
