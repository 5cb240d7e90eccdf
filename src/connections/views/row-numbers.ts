// MariaDB may give a view's rows other `row_number()` values at each read, though nothing was written. It may also give
// the same values many times over, so no sample of rows shows that a key is safe. The key's origin is looked up instead.
import type { Fields } from '../../keys/key-shape.js'
import { unlessRefused } from '../../queries/prisma-errors.js'
import type { CursorTerm } from '../keyset.js'
import type { List } from '../list.js'

const IS_NAMED = 'TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?'
const COLUMN_TYPES =
  'SELECT CONVERT(COLUMN_NAME USING utf8mb4) AS name, CONVERT(COLUMN_TYPE USING utf8mb4) AS type, ' +
  `CONVERT(VERSION() USING utf8mb4) AS version FROM information_schema.COLUMNS WHERE ${IS_NAMED}`
/** Gives no row for a table or view that the user has no rights on. Without SHOW VIEW, the definition is empty. */
const DEFINITION =
  `SELECT TABLE_TYPE AS kind, (SELECT VIEW_DEFINITION FROM information_schema.VIEWS WHERE ${IS_NAMED}) AS definition ` +
  `FROM information_schema.TABLES WHERE ${IS_NAMED}`

/** Types that show a stored column. A row number is a `bigint(21)`, or after a cast a `bigint(20) unsigned` or a `varchar`. */
const STORED_TYPE = /^((tiny|small|medium)?int\(|bigint\(20\)$|char\(|binary\(|enum\(|uuid$)/
const USUAL_TEXT_TYPE = /^varchar\((191|255)\)$/
const UUID_OR_CUID = /^([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|c[\da-z]{24})$/i

// MariaDB rewrites a definition in one form: keywords in lower case, names in backticks, and each table with its schema.
const WINDOW_CALL = /\) +over\b/
const SOURCE = /(?:from|join) \(*`((?:[^`]|``)+)`\.`((?:[^`]|``)+)`/g
const PLAIN_ITEM = /(?<=^select |^select distinct |,)(?:`[^`]+`\.)+`[^`]+` AS `([^`]+)`/g

/** Why the view's key may be a row number, as the end of a sentence. Returns `undefined` if the key is known not to be. */
export async function findRowNumberFault(list: List, terms: CursorTerm[]): Promise<string | undefined> {
  const { sender, relation } = list
  if (!sender.facts.provider.mayRenumberViews) return undefined
  const model = relation.target
  const suspects = terms.filter((term) => mayHoldRowNumber(list, term))
  if (suspects.length === 0) return undefined

  const schema = model.schema ?? (await sender.findRawAccess(model).tableSchema())?.name ?? null
  const columns = await ask(list, COLUMN_TYPES, [schema, model.table])
  if (!columns?.[0])
    return 'may be a row number, which cannot be checked unless the client allows $queryRawUnsafe'
  if (!String(columns[0].version).includes('MariaDB')) return undefined
  const names = suspects
    .filter((term) => !hasStoredType(term, columns))
    .map(({ column }) => column.dbName.toLowerCase())
  if (names.length === 0) return undefined

  const definitions = await readDefinitions(list, schema, model.table)
  if (!definitions)
    return 'may be a row number, which cannot be checked unless the database user has SHOW VIEW and SELECT on all that the view reads'
  if (!mayComeFromWindow(names, definitions)) return undefined
  return 'may come from a window function such as row_number(), and MariaDB can give the rows new numbers at each read'
}

function mayHoldRowNumber({ relation }: List, { column, value }: CursorTerm): boolean {
  const isNamed = ({ name }: { name: string }): boolean => name === column.name
  if (!relation.target.tieBreak.some(isNamed)) return false
  // A foreign key holds the parent's key.
  if (relation.to.some(isNamed)) return false
  if (column.type === 'String') return !UUID_OR_CUID.test(String(value))
  return /^(Int|BigInt|Float|Decimal|Bytes)$/.test(column.type)
}

function hasStoredType({ column, value }: CursorTerm, columns: Fields[]): boolean {
  const stored = columns.find(({ name }) => String(name).toLowerCase() === column.dbName.toLowerCase())
  const type = String(stored?.type)
  // A row number that is cast to such text is all digits.
  if (USUAL_TEXT_TYPE.test(type)) return !/^\d+$/.test(String(value))
  return STORED_TYPE.test(type)
}

/** `own` is the view's definition, and `inner` are the definitions of the views that it reads. */
function mayComeFromWindow(columnNames: string[], [own = '', ...inner]: string[]): boolean {
  if (inner.some((definition) => WINDOW_CALL.test(definition))) return true
  if (!WINDOW_CALL.test(own)) return false
  // With a subquery or a union, even a plain column may be a window's result.
  if (own.lastIndexOf('select ') > 0) return true
  const plainNames = [...own.matchAll(PLAIN_ITEM)].map(([, name = '']) => name.toLowerCase())
  return !columnNames.every((name) => plainNames.includes(name))
}

/** The definitions of a view and of all views beneath it, and none for a table. Returns `undefined` if any is hidden. */
async function readDefinitions(
  list: List,
  schema: string | null,
  name: string,
): Promise<string[] | undefined> {
  const [found] = (await ask(list, DEFINITION, [schema, name, schema, name])) ?? []
  if (!found) return undefined
  if (found.kind !== 'VIEW') return []
  const { definition } = found
  if (typeof definition !== 'string' || definition === '') return undefined
  const definitions = [definition]
  for (const [, sourceSchema = '', source = ''] of definition.matchAll(SOURCE)) {
    const inner = await readDefinitions(list, sourceSchema, source)
    if (!inner) return undefined
    definitions.push(...inner)
  }
  return definitions
}

/** Sends a statement once for a batch. Returns `undefined` if a wrapper lacks raw SQL or refuses it. */
function ask({ sender, relation }: List, sql: string, values: unknown[]): Promise<Fields[] | undefined> {
  return sender.once(JSON.stringify([sql, values]), async () => {
    const rows = await unlessRefused(() =>
      sender.send(() => sender.findRawAccess(relation.target).raw(sql, values)),
    )
    return Array.isArray(rows) ? (rows as Fields[]) : undefined
  })
}
