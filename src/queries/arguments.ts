import { isPlainObject, toList } from '../batching/values/value-kinds.js'
import { isSkip } from '../client/markers.js'
import {
  anObject,
  checkArgument,
  checkOptions,
  isAwaitedRecord,
  isRecord,
  type Rules,
} from '../check-arguments.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Fields } from '../keys/key-shape.js'
import { isUnchanged, snapshot } from './snapshot.js'

/**
 * Prisma's arguments for the related rows, checked and copied. No field is `undefined`.
 * Before `normalise`, `orderBy` and `distinct` may each be a single item in place of a list.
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
  /** For Prisma Accelerate, which reads it in an extension. */
  readonly cacheStrategy?: Fields
}

export const NO_ARGUMENTS: QueryArguments = Object.freeze({})

const RULES: Rules = {
  where: anObject,
  orderBy: ['an object or a list of objects', (value) => toList(value).every(isRecord)],
  select: anObject,
  include: anObject,
  omit: anObject,
  take: ['a whole number', Number.isSafeInteger],
  skip: ['a whole number of at least 0', (value) => Number.isSafeInteger(value) && (value as number) >= 0],
  cursor: anObject,
  cacheStrategy: anObject,
  distinct: [
    'a field name or a list of them',
    (value) => toList(value).every((name) => typeof name === 'string'),
  ],
}

/** Many loads may pass one object. While it is unchanged they share one copy, whose signature is computed once. */
const copies = new WeakMap<object, QueryArguments>()

/** Checks and copies `preloadOpts`, so that a caller who changes the object afterwards changes no query. */
export function readArguments(given: unknown): QueryArguments {
  if (given === undefined || given === null) return NO_ARGUMENTS
  const kept = copies.get(given)
  if (kept && isUnchanged(given, kept)) return kept
  checkArgument('preloadOpts', given, [
    'an object (not a promise, and a function only in a resolver)',
    isAwaitedRecord,
  ])
  const args = snapshot(given) as Fields
  // GraphQL passes null for an argument that the client left empty.
  for (const name of Object.keys(args)) if (args[name] == null) delete args[name]
  checkOptions('preloadOpts', args, RULES)
  copies.set(given, args)
  return args
}

/** Whether a plain call's arguments pass the checks of `preloadOpts`. Names that `preloadOpts` lacks are ignored. */
export function areArguments(args: Fields): boolean {
  return Object.keys(args).every((name) => args[name] === undefined || (RULES[name]?.[1](args[name]) ?? true))
}

/** Makes lists of `orderBy` and `distinct`, and drops absent arguments. Extensions see the caller's own form. */
export function normalise(given: object): QueryArguments {
  const args: Fields = {}
  for (const name of Object.keys(given)) {
    const value = (given as Fields)[name]
    if (value != null && !isSkip(value)) args[name] = value
  }
  if (args.orderBy) args.orderBy = toList(args.orderBy).map((term) => snapshot(term))
  if (args.distinct) args.distinct = [...toList(args.distinct)]
  return args
}

/** Whether Prisma will throw for an `undefined` under `strictUndefinedChecks`. It must then get `args` unchanged. */
export function isRefusedAsUndefined(facts: ClientFacts, args: object): boolean {
  return facts.hasPreview('strictUndefinedChecks') && holdsUndefined(args)
}

function holdsUndefined(value: unknown): boolean {
  if (!Array.isArray(value) && !isPlainObject(value)) return value === undefined
  return Object.values(value).some(holdsUndefined)
}

export function isPaged({ take, skip, cursor }: QueryArguments): boolean {
  return take !== undefined || !!skip || !!cursor
}

/** Whether the arguments choose among a parent's rows, and so cannot be applied to a whole batch. */
export function isLimited(args: QueryArguments): boolean {
  return isPaged(args) || !!args.distinct
}

/** The name of the first argument that chooses among a parent's rows, for an error that refuses it. */
export function findLimitingArgument(args: QueryArguments): string | undefined {
  return ['take', 'skip', 'cursor', 'distinct'].find((name) => name in args)
}

export function without(args: QueryArguments, ...names: (keyof QueryArguments)[]): QueryArguments {
  return Object.fromEntries(Object.entries(args).filter(([name]) => !(names as string[]).includes(name)))
}

export function only(args: QueryArguments, ...names: (keyof QueryArguments)[]): QueryArguments {
  return Object.fromEntries(names.filter((name) => name in args).map((name) => [name, args[name]]))
}

/** An upper bound on the number of bind parameters that the arguments become. */
export function countParameters(value: unknown): number {
  if (value === undefined) return 0
  if (!Array.isArray(value) && !isPlainObject(value)) return 1
  return Object.values(value).reduce((sum: number, item) => sum + countParameters(item), 0)
}
