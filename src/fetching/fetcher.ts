// The functions that each kind of client has, and the queries that they are given.
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { Aggregates } from '../queries/groups.js'
import type { BatchKeys, ParentKeys } from '../queries/parents.js'
import type { ParentResults } from '../queries/query-parents.js'
import type { Relation } from '../relations/datamodel.js'

/** What is wanted of a relation's rows. */
export interface RowQuery {
  readonly relation: Relation
  /** The caller's arguments, which the extensions see and may change. */
  readonly args: QueryArguments
  /** A filter of our own. */
  readonly filter?: Fields
  /** An order of our own. */
  readonly orderBy?: Fields[]
  /** The only columns that will be read, if that is known. A hook gets all columns, since it may read any. */
  readonly columns?: ReadonlySet<string>
  /** Whether a key has one row at most, though the relation is a list. */
  readonly isUnique?: boolean
  /** Whether it only matters that there is a row. */
  readonly isTest?: boolean
  /** Whether to read more rows if an extension drops some from a page, so that a short page means the list's end. */
  readonly fills?: boolean
  /** Called with the rows as the database gave them, before query extensions get them. */
  readonly onRead?: (rows: Fields[]) => void
  /** Called if an extension lowers `take` to `limit`. A filled page then has at most `limit + 1` rows. */
  readonly onLimit?: (limit: number) => void
}

/** A count, or with `aggregates` an aggregate, of a relation's rows. */
export interface SummaryQuery {
  readonly relation: Relation
  readonly args: QueryArguments
  readonly aggregates?: Aggregates | undefined
}

export type RowResults = ParentResults<Fields[]>

/** Makes a call for one parent. `isInDoubt` tells whether a result may hold other parents' rows. */
export type CallForOne = (
  sender: ClientSender,
  call: KeyedCall,
  isInDoubt: (result: unknown) => boolean,
) => Promise<{ readonly result: unknown; readonly isOurs: boolean }>

/**
 * Asks for the rows of as many parents as fit in one query. `areApart` says that no two of the keys are look-alikes,
 * which a collation may hold equal.
 */
export type AskForRows = (
  sender: ClientSender,
  query: RowQuery,
  parents: BatchKeys,
  areApart: boolean,
) => Promise<RowResults>

/** The same for counts or aggregates. Gives `undefined` for a parent that must be asked for alone. */
export type AskForSummaries = (
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
) => Promise<unknown[]>
