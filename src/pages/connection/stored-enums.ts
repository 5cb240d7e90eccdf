// MySQL sorts an ENUM or a SET by its list of values, but compares it as text. A schema may call such a column a
// String, and a filter for the rows past a cursor would then cut the order in the wrong place.
import type { Fields } from '../../keys/key-shape.js'
import type { Sender } from '../../queries/calls/sender.js'
import { isDatabaseError } from '../../queries/prisma-errors.js'
import type { Column, Model } from '../../relations/datamodel.js'

const LISTED_COLUMNS =
  'SELECT CONVERT(COLUMN_NAME USING utf8mb4) AS name, CONVERT(COLUMN_TYPE USING utf8mb4) AS type ' +
  "FROM information_schema.COLUMNS WHERE DATA_TYPE IN ('enum', 'set') AND TABLE_NAME = ? AND TABLE_SCHEMA = "

/** By database, the answer for each model. */
const known = new WeakMap<object, Map<string, Fields[]>>()

/** The column as an enum, if it is a String that is stored as one. */
export async function asStored(sender: Sender, model: Model, column: Column): Promise<Column> {
  const { provider, origin } = sender.facts
  if (provider !== 'mysql' || column.type !== 'String') return column
  if (!known.has(origin)) known.set(origin, new Map())
  const models = known.get(origin)!
  const listed =
    models.get(model.name) ?? (await sender.once(`enums of ${model.name}`, () => ask(sender, model)))
  if (listed) models.set(model.name, listed)
  const stored = listed?.find(({ name }) => String(name).toLowerCase() === column.dbName.toLowerCase())
  if (!stored) return column
  const quoted = String(stored.type).matchAll(/'((?:[^']|'')*)'/g)
  return {
    ...column,
    values: [...quoted].map(([, text]) => ({ name: text!.replaceAll("''", "'"), dbName: null })),
  }
}

/** Nothing from a wrapper that lacks raw SQL or refuses it. */
async function ask(sender: Sender, model: Model): Promise<Fields[] | undefined> {
  const access = sender.rawAccessFor(model)
  try {
    const schema = model.schema ?? (await access.tableSchema())?.name
    const rows = await sender.send(() =>
      schema
        ? access.raw(`${LISTED_COLUMNS}?`, [model.table, schema])
        : access.raw(`${LISTED_COLUMNS}DATABASE()`, [model.table]),
    )
    return Array.isArray(rows) ? (rows as Fields[]) : undefined
  } catch (error) {
    if (isDatabaseError(error)) throw error
    return undefined
  }
}
