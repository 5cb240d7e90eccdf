import type { Collection, OrmClient } from '../collections.js'
import type { RowKey } from '../keys.js'
import type { QueryPlan } from '../plan.js'
import type { KeyedRelation } from '../relations.js'

/** What the callers of one batch want of a relation. */
export interface RelationLoad {
  readonly relation: KeyedRelation
  readonly isCount: boolean
  readonly client: OrmClient
  /** Read at the call, since a proxy may stand for another client by the time that the batch leaves. */
  readonly orm: OrmClient['orm']
  /** The target's collection after `preloadOpts`, with no keys yet. */
  readonly query: Collection
  /** `undefined` if it cannot be read. */
  readonly plan: QueryPlan | undefined
  /** The parents with the ids of their related rows, for a load that goes through `include`. */
  readonly parentsWithIds: Collection | undefined
  readonly maxKeys: number
}

export type PlannedLoad = RelationLoad & { readonly plan: QueryPlan }

/** Gives each key's answer, or `undefined` for a key that must be asked for alone. */
export type BatchRoute = (load: PlannedLoad, keys: RowKey[]) => Promise<unknown[]>
