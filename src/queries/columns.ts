import { copyFields } from '../batching/values/copy-value.js'
import { isSkip } from '../client/markers.js'
import type { Fields } from '../keys/key-shape.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Model } from '../relations/datamodel.js'
import type { QueryArguments } from './arguments.js'

/** Arguments that fetch more than the caller asked for, and the fields to take out again. */
export interface Widened {
  readonly args: QueryArguments
  readonly hidden: string[]
}

/** Adds the columns that `select`, `omit` or the client's global `omit` would leave out. */
export function withColumns(
  facts: ClientFacts,
  model: Model,
  args: QueryArguments,
  names: string[],
): Widened {
  const hidden = names.filter((name) => !returns(facts, model, args, name))
  if (hidden.length === 0) return { args, hidden }
  return args.select
    ? { args: { ...args, select: { ...args.select, ...flags(hidden, true) } }, hidden }
    : { args: { ...args, omit: { ...args.omit, ...flags(hidden, false) } }, hidden }
}

/** Whether the rows of a query with these arguments have the field. */
export function returns(
  facts: ClientFacts,
  model: Model,
  { select, omit }: QueryArguments,
  name: string,
): boolean {
  if (select) return isOn(select, name)
  // A field that `omit` names overrides the client's global `omit`, even if its value is `undefined`.
  if (omit && Object.hasOwn(omit, name)) return !isOn(omit, name)
  return !facts.omitsGlobally(model.name, name)
}

/** The columns that result extensions need for the computed fields which these arguments select. */
export function listNeeds(facts: ClientFacts, model: Model, args: QueryArguments): string[] {
  const computed = Object.entries(facts.listComputedFields(model.name) ?? {})
  return computed.filter(([name]) => returns(facts, model, args, name)).flatMap(([, { needs }]) => needs)
}

export function isOn(flagsByName: Fields | undefined, name: string): boolean {
  return (
    !!flagsByName && Object.hasOwn(flagsByName, name) && !!flagsByName[name] && !isSkip(flagsByName[name])
  )
}

export function selectsRelation({ relationFields }: Model, { select, include }: QueryArguments): boolean {
  return [...relationFields.keys()].some((name) => isOn(select ?? include, name))
}

export function flags(names: readonly string[], value: boolean): Fields {
  return Object.fromEntries(names.map((name) => [name, value]))
}

export function hide(rows: Fields[], hidden: string[]): Fields[] {
  return hidden.length === 0 ? rows : rows.map((row) => copyFields(row, hidden))
}

/** Omits all columns but the `needed` and the tie-break. Unlike `select`, this cannot reveal what the client omits. */
export function prune(
  facts: ClientFacts,
  model: Model,
  args: QueryArguments,
  needed: string[],
): QueryArguments {
  const spare = [...model.columns.keys()].filter(
    (name) => !needed.includes(name) && !model.tieBreak.some((id) => id.name === name),
  )
  if (args.select || spare.length === 0 || !facts.takesOmit) return args
  return { ...args, omit: { ...args.omit, ...flags(spare, true) } }
}

/**
 * The selection without its relations, for a row that only we read. A database role may be denied other columns.
 */
export function keepOwnColumns({ columns }: Model, { select, omit }: QueryArguments): QueryArguments {
  if (!select) return omit ? { omit } : {}
  return {
    select: flags(
      Object.keys(select).filter((name) => columns.has(name) && isOn(select, name)),
      true,
    ),
  }
}
