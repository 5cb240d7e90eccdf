// Version 1 of the cursor is base64url of the JSON list [1, order, ...values]. `order` is a digest of the
// model and its sort terms, and the values are the row's in those columns, as strings or null.
// Clients store cursors, so every version must stay readable.
import { createHash } from 'node:crypto'
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { findCodec, type Scalar } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import type { OrderTerm } from '../queries/ordering.js'
import type { Model } from '../relations/datamodel.js'
import type { Provider } from '../providers.js'

const VERSION = 1
const MAX_LENGTH = 2 ** 18

/** A row's values in the order's columns. */
export type Position = (Scalar | null)[]

interface Cursors {
  write(row: Fields): string
  /** `argument` is `after` or `before`, for the error message. */
  read(cursor: unknown, argument: string): Position
}

export function createCursors(model: Model, terms: OrderTerm[], provider: Provider): Cursors {
  const description = terms.map(
    ({ column, descending, nulls }) => `${column.name} ${descending ? 'desc' : 'asc'} ${nulls ?? ''}`,
  )
  const order = createHash('sha256')
    .update(`${model.name}:${description.join()}`)
    .digest('base64url')
    .slice(0, 8)
  const columns = terms.map(({ column }) => ({ column, codec: findCodec(column, provider) }))

  return {
    write(row) {
      const values = columns.map(({ column, codec }) => {
        if (row[column.name] === null) return null
        const value = codec.read(row[column.name])
        if (value !== undefined) return String(value)
        throw new AssocError(
          'UNSUPPORTED',
          `Cannot make a cursor: ${model.name}.${column.name} came back as ${show(row[column.name])}. Order by another column.`,
        )
      })
      const cursor = Buffer.from(JSON.stringify([VERSION, order, ...values])).toString('base64url')
      if (cursor.length <= MAX_LENGTH) return cursor
      throw new AssocError(
        'LIMIT_EXCEEDED',
        `Cannot make a cursor: a row of ${model.name} needs more than ${MAX_LENGTH} characters. Order by shorter columns.`,
      )
    },

    read(cursor, argument) {
      const refuse = (reason: string): AssocError =>
        new AssocError(
          'INVALID_CURSOR',
          `The cursor in "${argument}" ${reason}. Pass a cursor that this field returned, unchanged.`,
        )
      if (typeof cursor === 'string' && cursor.length > MAX_LENGTH)
        throw refuse(`is longer than ${MAX_LENGTH} characters`)
      const [version, itsOrder, ...values] = parse(cursor)
      if (typeof version !== 'number') throw refuse('is malformed')
      if (version !== VERSION) throw refuse(`has version ${version}, which this release does not know`)
      if (itsOrder !== order) throw refuse('was made for another model or order')
      if (values.length !== terms.length) throw refuse('is malformed')
      return columns.map(({ column, codec }, n) => {
        const text = values[n]
        // A view may have nulls in any column.
        if (text === null && (!column.isRequired || model.id.length === 0)) return null
        const value = typeof text === 'string' ? codec.read(revive(column.type, text)) : undefined
        if (value === undefined) throw refuse('is malformed')
        return value
      })
    },
  }
}

function parse(cursor: unknown): unknown[] {
  if (typeof cursor !== 'string' || !/^[\w-]+$/.test(cursor)) return []
  try {
    const parsed: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString())
    return Array.isArray(parsed) ? parsed : []
  } catch {
    return []
  }
}

function revive(type: string, text: string): unknown {
  if (type === 'Boolean') return text === 'true' || (text === 'false' ? false : undefined)
  if (type === 'Bytes') return /^([\da-f]{2})*$/.test(text) ? Buffer.from(text, 'hex') : undefined
  const number = String(Number(text)) === text ? Number(text) : NaN
  if (type === 'DateTime') return new Date(number)
  return type === 'Int' || type === 'Float' ? number : text
}
