import { copyValue, setField } from '../batching/copy-value.js'
import { identityOf, MAX_DEPTH, MAX_VALUES, pastLimits } from '../batching/identity.js'
import { isDate, isDecimal, isPlainObject, isSkip } from '../batching/value-kinds.js'
import {
  anObject,
  checkArgument,
  checkOptions,
  isFunction,
  isRecord,
  isThenable,
  type Rules,
} from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'

/**
 * Prisma's arguments for the related rows, checked and copied. No field is `undefined`.
 * Until `normalise` has had them, `orderBy` and `distinct` may each be one item in place of a list.
 */
export interface QueryArguments {
  readonly where?: Fields
  readonly orderBy?: Fields[]
  readonly select?: Fields
  readonly include?: Fields
  readonly omit?: Fields
  readonly take?: number
  readonly skip?: number
  readonly cursor?: Fields
  readonly distinct?: string[]
}

export const NO_ARGUMENTS: QueryArguments = Object.freeze({})

const RULES: Rules = {
  where: anObject,
  orderBy: ['an object or a list of objects', (value) => [value].flat().every(isRecord)],
  select: anObject,
  include: anObject,
  omit: anObject,
  take: ['a whole number', Number.isSafeInteger],
  skip: ['a whole number of at least 0', (value) => Number.isSafeInteger(value) && (value as number) >= 0],
  cursor: anObject,
  distinct: [
    'a field name or a list of them',
    (value) => [value].flat().every((name) => typeof name === 'string'),
  ],
}

/** Copies, so that a caller who changes the object afterwards changes no query. */
export function readArguments(given: unknown): QueryArguments {
  if (given === undefined || given === null) return NO_ARGUMENTS
  checkArgument('preloadOpts', given, [
    'an object (not a promise, and a function only in a resolver)',
    (value) => isRecord(value) && !isThenable(value),
  ])
  const args = snapshot(given, 0, { left: MAX_VALUES }) as Fields
  // GraphQL passes null for an argument that the client left empty.
  for (const name of Object.keys(args)) if (args[name] == null) delete args[name]
  checkOptions('preloadOpts', args, RULES)
  return args
}

/** With lists for `orderBy` and `distinct`, and with no absent argument. Extensions see the caller's own form. */
export function normalise(given: object): QueryArguments {
  const args: Fields = {}
  for (const [name, value] of Object.entries(given)) if (value != null && !isSkip(value)) args[name] = value
  if (args.orderBy)
    args.orderBy = ([args.orderBy].flat() as Fields[]).map((term) => snapshot(term, 0, { left: MAX_VALUES }))
  if (args.distinct) args.distinct = [args.distinct].flat()
  return args
}

export function isPaged({ take, skip, cursor }: QueryArguments): boolean {
  return take !== undefined || !!skip || !!cursor
}

/** Whether the arguments choose among a parent's rows, and so cannot be applied to a whole batch. */
export function isLimited(args: QueryArguments): boolean {
  return isPaged(args) || !!args.distinct?.length
}

export function without(args: QueryArguments, ...names: (keyof QueryArguments)[]): QueryArguments {
  return Object.fromEntries(Object.entries(args).filter(([name]) => !(names as string[]).includes(name)))
}

export function only(args: QueryArguments, ...names: (keyof QueryArguments)[]): QueryArguments {
  return Object.fromEntries(names.filter((name) => name in args).map((name) => [name, args[name]]))
}

/** Text that is equal for arguments that make the same query. */
export function signatureOf(args: object): string {
  return args === NO_ARGUMENTS ? '{}' : identityOf(args, 'preloadOpts') + fieldOrderIn(args, false)
}

/** SQLite compares JSON as text, so inside a filter's operand the order of fields counts. */
function fieldOrderIn(value: unknown, isOperand: boolean): string {
  if (Array.isArray(value))
    return value.reduce((text: string, item) => text + fieldOrderIn(item, isOperand), '')
  if (!isPlainObject(value)) return ''
  const names = Object.keys(value)
  const own = isOperand ? JSON.stringify(names) : ''
  return names
    .sort()
    .reduce((text, name) => text + fieldOrderIn(value[name], isOperand || /^(equals|not)$/.test(name)), own)
}

/** At least as many as the bind parameters that the arguments become. */
export function countParameters(value: unknown): number {
  if (value === undefined) return 0
  if (!Array.isArray(value) && !isPlainObject(value)) return 1
  return Object.values(value).reduce((sum: number, item) => sum + countParameters(item), 0)
}

/** DbNull and its kin, field references and Prisma.skip: Prisma knows them by class, and they never change. */
function isMarker(value: Fields): boolean {
  return (
    typeof value._getName === 'function' || typeof value._toGraphQLInputType === 'function' || isSkip(value)
  )
}

/** Reads a value as Prisma will: class instances by their `toJSON` or their fields. */
function snapshot(value: unknown, depth: number, budget: { left: number }): unknown {
  if (depth > MAX_DEPTH || budget.left-- <= 0) throw pastLimits('preloadOpts')
  if (typeof value !== 'object' || value === null || isDecimal(value)) return value
  if (Array.isArray(value)) return value.map((item) => snapshot(item, depth + 1, budget))
  if (isDate(value) || ArrayBuffer.isView(value)) return copyValue(value)
  const fields = value as Fields
  if (isMarker(fields)) return value
  if (isFunction(fields.toJSON)) return snapshot(fields.toJSON(), depth + 1, budget)
  const copy: Fields = {}
  for (const name in fields)
    if (!isSkip(fields[name])) setField(copy, name, snapshot(fields[name], depth + 1, budget))
  return copy
}
