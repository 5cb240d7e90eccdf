// The part of Prisma 8's public API that loads call. It is declared here, so that nothing is imported from Prisma.
import { AssocError } from '../errors.js'
import type { Fields } from '../keys/key-shape.js'
import type { ContractModel } from './contract.js'

/** A Prisma 8 client, or a transaction's client. */
export interface OrmClient {
  readonly orm: Record<string, Record<string, Collection | undefined> | undefined>
  toSql(plan: unknown): { sql: string; params: readonly unknown[] }
  prepare(parameters: object, build: () => unknown): Promise<unknown>
}

/** A query on one model, such as `db.orm.public.Post`. Each step gives a new collection. */
export interface Collection {
  where(predicate: RowPredicate): Collection
  select(...fields: readonly string[]): Collection
  include(relation: string, refine: (related: Collection) => Collection): Collection
  variant(value: string): Collection
  distinct(...fields: readonly string[]): Collection
  limit(count: number): Collection
  offset(count: number): Collection
  groupBy(...fields: readonly string[]): GroupedCollection
  all(): PromiseLike<Fields[]>
  first(): Promise<Fields | null>
  aggregate(choose: ChooseAggregates): Promise<Fields>
  readonly prepared: { all(): { plan: unknown } }
}

interface GroupedCollection {
  limit(count: number): GroupedCollection
  aggregate(choose: ChooseAggregates): Promise<Fields[]>
}

type ChooseAggregates = (aggregates: { count(): unknown }) => Fields

export type RowPredicate = (
  row: Record<string, FieldFilters>,
  tools: { fns: Record<'and' | 'or', (...conditions: unknown[]) => unknown> },
) => unknown

interface FieldFilters {
  in(values: unknown[]): unknown
  isNull(): unknown
  some(predicate: RowPredicate): unknown
}

/** All the rows of a model. A variant's own collection would lack the filter on its kind, or its base's fields. */
export function openCollection(orm: OrmClient['orm'], model: ContractModel): Collection {
  if (model.variant) return openCollection(orm, model.variant.base).variant(model.variant.value)
  // The namespace of models that name none is `__unbound__` up to 8.0.0-rc.25, and `unbound` after it.
  const namespace = orm[model.namespace] ?? orm[model.namespace === 'unbound' ? '__unbound__' : 'unbound']
  const collection = namespace?.[model.name]
  if (collection) return collection
  throw new AssocError(
    'NO_CLIENT',
    `The client has no orm.${model.namespace}.${model.name}. Pass a client with the contract that createAssoc was given.`,
  )
}

type ReadMethod = 'all' | 'first' | 'aggregate'

/** Each definition of a method along a collection's classes. The last is Prisma's own. */
function listDefinitions(collection: Collection, method: ReadMethod): unknown[] {
  const definitions: unknown[] = []
  for (let owner: object | null = collection; owner; owner = Reflect.getPrototypeOf(owner))
    if (Object.hasOwn(owner, method)) definitions.push(Reflect.get(owner, method))
  return definitions
}

/** Whether a collection class of the application has replaced Prisma's method, and so may hide or limit rows in it. */
export function overrides(collection: Collection, method: ReadMethod): boolean {
  return listDefinitions(collection, method).length > 1
}

/** Whether a class has replaced this method and not `all()`, so that no query for many parents can stand in for it. */
export function overridesOnly(collection: Collection, method: 'first' | 'aggregate'): boolean {
  return overrides(collection, method) && !overrides(collection, 'all')
}

/** Runs a query whose rows no caller gets, past any `all()` of the application's, which would expect whole rows. */
export function readWithoutClass(query: Collection): PromiseLike<Fields[]> {
  const all = (listDefinitions(query, 'all').at(-1) ?? Reflect.get(query, 'all')) as Collection['all']
  return all.call(query)
}
