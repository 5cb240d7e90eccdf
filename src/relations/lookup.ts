import { isSameValue } from '../batching/values/same-value.js'
import { isRecord, show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { didYouMean, listNames } from '../nearest-name.js'
import { type Column, describeSignature, type Model, namesOf, type Relation } from './datamodel.js'

const lookups = new WeakMap<Model, Map<string, Relation>>()

/**
 * Describes a lookup of a model's rows by these columns as a relation, whose parent is a record with the columns'
 * values. A lookup has the signature of any real relation that leads to the same query, so the two share batches.
 */
export function findLookup(model: Model, names: readonly string[], isList: boolean): Relation {
  const known = getOrCreate(lookups, model, () => new Map())
  return getOrCreate(known, `${isList} ${JSON.stringify(names)}`, () => describeLookup(model, names, isList))
}

/** Spreads each compound key in `key`, such as `userId_day: { userId, day }`, into its columns. */
export function spreadKey({ name: model, columns, compoundKeys }: Model, key: object): object {
  if (!Object.keys(key).some((name) => compoundKeys.has(name) && !columns.has(name))) return key
  const entries = Object.entries(key).flatMap(([name, value]): [string, unknown][] =>
    compoundKeys.has(name) && isRecord(value) ? Object.entries(value) : [[name, value]],
  )
  const spread = Object.fromEntries(entries)
  if (entries.every(([name, value]) => isSameValue(spread[name], value))) return spread
  throw new AssocError(
    'INVALID_ARGUMENT',
    `Cannot load ${model} by ${show(key)}: it gives a column two values. Give each once.`,
  )
}

/** The sets of columns that are unique, with the id first. */
export function findUniqueKeys({ tieBreak, uniques }: Model): (readonly string[])[] {
  const names = namesOf(tieBreak)
  return names.length > 0
    ? [names, ...uniques.filter((other) => other.join() !== names.join())]
    : [...uniques]
}

/** The model's unique keys as text for a message, such as `(id) and (email)`. */
export function listUniqueKeys(model: Model): string {
  return listNames(findUniqueKeys(model).map((names) => `(${names.join(', ')})`)) || 'none'
}

function describeLookup(model: Model, names: readonly string[], isList: boolean): Relation {
  const refuse = (reason: string): AssocError =>
    new AssocError(
      'INVALID_ARGUMENT',
      `Cannot load ${model.name} by ${listNames(names) || 'an empty key'}: ${reason}`,
    )
  if (names.length === 0) throw refuse('name a column and its value, such as { id: 1 }.')
  const findColumn = (name: string): Column => {
    const column = model.columns.get(name)
    if (column?.isList) throw refuse(`"${name}" is a list. Filter on it in preloadOpts.`)
    if (column) return column
    const hint = didYouMean(name, model.columns.keys()) || ' Give each column of the key by its own name.'
    throw refuse(`it has no column "${name}".${hint}`)
  }
  const given = names.map(findColumn)
  const uniques = findUniqueKeys(model)
  const isHeld = (key: readonly string[]): boolean => key.every((name) => names.includes(name))
  if (!isList && !uniques.some(isHeld))
    throw refuse(
      `that is not unique. Use loadManyBy, or all columns of a unique key. It has ${listUniqueKeys(model)}.`,
    )

  // Sorting the columns like a real relation's key gives the lookup that relation's signature.
  const knownKeys = isList ? model.foreignKeys : uniques
  const order = knownKeys.find((key) => key.length === names.length && isHeld(key)) ?? names.toSorted()
  const columns = given.toSorted((a, b) => order.indexOf(a.name) - order.indexOf(b.name))
  return {
    model,
    name: `by ${namesOf(columns).join(', ')}`,
    target: model,
    isList,
    from: columns,
    to: columns,
    via: undefined,
    links: undefined,
    signature: describeSignature(model, isList, columns),
    isLookup: true,
  }
}
