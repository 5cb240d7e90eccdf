import { inspect } from 'node:util'
import { AssocError } from './errors.js'
import { didYouMean, listNames } from './nearest-name.js'

/** What an option must be, in words and as a test. */
export type Rule = readonly [expected: string, holds: (value: unknown) => boolean]
export type Rules = Readonly<Record<string, Rule>>

export const anything: Rule = ['anything', () => true]
export const aBoolean: Rule = ['true or false', (value) => typeof value === 'boolean']
export const aString: Rule = ['a string', (value) => typeof value === 'string']
export const aFunction: Rule = ['a function', isFunction]
export const anObject: Rule = ['an object', isRecord]
export const aSize: Rule = [
  'a whole number of at least 1',
  (value) => value === Infinity || (Number.isInteger(value) && (value as number) >= 1),
]
/** A timer holds a signed 32-bit number. */
export const aDuration: Rule = [
  'a number of milliseconds from 0 to 2147483647',
  (value) => typeof value === 'number' && value >= 0 && value <= 2 ** 31 - 1,
]

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isFunction(value: unknown): value is (...args: unknown[]) => unknown {
  return typeof value === 'function'
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function'
}

export function isAwaitedRecord(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && !isThenable(value)
}

export function dropUndefined<Options extends object>(options: Options): Partial<Options> {
  return Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as Partial<Options>
}

/** A short rendering of a value for an error message. */
export function show(value: unknown): string {
  const text = inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity })
  return text.slice(0, 160)
}

export function checkArgument(subject: string, value: unknown, [expected, holds]: Rule): void {
  if (!holds(value)) throw badArgument(subject, value, expected)
}

export function checkString(subject: string, value: unknown): asserts value is string {
  checkArgument(subject, value, aString)
}

export function badArgument(subject: string, value: unknown, expected: string): AssocError {
  return new AssocError('INVALID_ARGUMENT', `${subject} must be ${expected}, not ${show(value)}.`)
}

/** The error never prints a list or a promise, since either may hold rows. */
export function checkRecord(
  subject: string,
  value: unknown,
  adviceForList = '',
): asserts value is Record<string, unknown> {
  if (isAwaitedRecord(value)) return
  const refuse = (given: string): AssocError =>
    new AssocError('INVALID_ARGUMENT', `${subject} must be a record, already awaited, not ${given}`)
  if (Array.isArray(value)) throw refuse(`a list.${adviceForList}`)
  throw refuse(isThenable(value) ? 'a promise.' : `${show(value)}.`)
}

/** Refuses unknown names and wrong values. An option set to `undefined` counts as not given. */
export function checkOptions(callName: string, options: unknown, rules: Rules): void {
  if (options === undefined) return
  if (!isRecord(options)) return checkArgument(`The options of ${callName}`, options, anObject)
  for (const name in options) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined
    if (!rule) {
      const known = Object.keys(rules)
      throw new AssocError(
        'UNKNOWN_OPTION',
        `${callName} has no option "${name}".${didYouMean(name, known) || misplaced(name, rules)} ` +
          `It takes ${listNames(known)}.`,
      )
    }
    const value = options[name]
    const holds = rule[1]
    if (value !== undefined && !holds(value))
      checkArgument(`The option "${name}" of ${callName}`, value, rule)
  }
}

function misplaced(name: string, rules: Rules): string {
  const isQueryArgument = /^(where|orderBy|select|include|omit|take|skip|cursor|distinct)$/.test(name)
  return isQueryArgument && 'preloadOpts' in rules ? ` Put it in preloadOpts: { ${name} }.` : ''
}
