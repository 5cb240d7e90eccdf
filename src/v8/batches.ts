// Decides which calls share a batch: those with the same client, relation, SQL, and scope or async context.
import { describeContext } from '../batching/contexts.js'
import { type Batch, Queue } from '../batching/queue.js'
import { describeScope, describeScopeOption, identifyReference } from '../batching/values/identity.js'
import { countAsWaiting, currentPlace, currentQueue } from '../batching/workers.js'
import { isFunction, isRecord, isThenable, show } from '../check-arguments.js'
import { AssocError, warnOnce } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { type Collection, openCollection, type OrmClient } from './collections.js'
import type { RowKey } from './keys.js'
import { describeQuery, isPaged, readPlan } from './plan.js'
import type { KeyedRelation } from './relations.js'
import { includeIds } from './routes/by-include.js'
import type { RelationLoad } from './routes/load.js'
import { needsInclude, runRelationLoad } from './routes/run-load.js'

/** What one call asks for, whichever parent it is for. */
export interface LoadRequest {
  readonly relation: KeyedRelation
  readonly isCount: boolean
  readonly client: OrmClient
  readonly preloadOpts: ((related: Collection) => unknown) | undefined
  /** From `describeCaller`. */
  readonly caller: string
  readonly maxBatchSize: number | undefined
}

/** The keys that travel together for one relation. */
export class RelationBatch {
  constructor(
    private readonly request: LoadRequest,
    readonly batch: Batch<RowKey>,
  ) {}

  /** A promise of the parent's answer, of which no other caller holds any part. A bad key throws. */
  load(parent: object): Promise<unknown> {
    const { batch, request } = this
    const { from, to, label, contract } = request.relation
    const key = to.fromParent(parent, from, label)
    if (key === null) {
      const noRows = contract.isList ? [] : null
      return Promise.resolve(request.isCount ? 0 : noRows)
    }
    const position = batch.add(key.id, key)
    countAsWaiting(currentQueue(), batch.done)
    return batch.done.then(() => batch.takeOwnValue(position))
  }
}

/**
 * Text that is equal for callers whom the client must answer alike. A client does not show its middleware, which may
 * read a tenant from any AsyncLocalStorage. So with no scope, only callers in one async context are alike.
 */
export function describeCaller(configured: (() => unknown) | undefined, given: unknown): string {
  if (configured || given !== undefined)
    return JSON.stringify([describeScope(configured?.()), describeScopeOption(given)])
  const context = describeContext(currentPlace())
  if (context !== undefined) return context
  warnOnce(
    'UNKNOWN_CONTEXTS',
    'prisma-assoc/v8: this runtime does not show async contexts, so loads do not share a query. If middleware reads ' +
      'a tenant from AsyncLocalStorage, set scope: () => storage.getStore(). If not, set scope: () => null.',
  )
  return identifyReference({})
}

/** How many milliseconds `autobatch` can hold a load in a transaction. */
const MAX_WAIT_IN_TRANSACTION = 25

const transactionQueues = new WeakMap<Queue, Queue>()

/**
 * `autobatch` holds loads until no worker runs. A worker that waits for a transaction's lock or connection seems to run,
 * so that transaction's loads would be held for ever. They get a deadline. A transaction's client has no contract.
 */
function chooseQueue(client: OrmClient): Queue {
  const queue = currentQueue()
  const group = currentPlace()?.group
  if (queue !== group?.queue || group.maxWait !== undefined || 'contract' in client) return queue
  return getOrCreate(transactionQueues, queue, () => new Queue((flush) => scheduleWithDeadline(queue, flush)))
}

function scheduleWithDeadline(queue: Queue, flush: () => void): void {
  let hasFlushed = false
  const flushOnce = (): void => {
    if (hasFlushed) return
    hasFlushed = true
    clearTimeout(timer)
    flush()
  }
  const timer = setTimeout(flushOnce, MAX_WAIT_IN_TRANSACTION)
  queue.schedule(flushOnce)
}

/** The open batch that this request belongs in. */
export function findRelationBatch(request: LoadRequest): RelationBatch {
  const { relation, isCount, client, preloadOpts, caller, maxBatchSize } = request
  const { orm } = client
  const query = refine(request, openCollection(orm, relation.contract.target))
  // Two closures of one function may filter differently, so their queries are compared.
  const sql = preloadOpts && (describeQuery(client, query) ?? identifyReference(query))
  const variant = `${identifyReference(relation)} ${isCount} ${maxBatchSize} ${caller.length} ${caller} ${sql}`
  const queue = chooseQueue(client)
  let batch = queue.find<RowKey>(orm, variant)
  if (!batch) {
    const load = createRelationLoad(request, orm, query, sql)
    batch = queue.open<RowKey>(orm, variant, (keys) => runRelationLoad(load, keys))
  }
  return new RelationBatch(request, batch)
}

function createRelationLoad(
  request: LoadRequest,
  orm: OrmClient['orm'],
  query: Collection,
  sql: string | undefined,
): RelationLoad {
  const { relation, isCount, client, maxBatchSize = Infinity } = request
  if (sql) checkUsesArgument(request, orm, sql)
  const plan = readPlan(query, relation.contract.target)
  if (isCount && plan && isPaged(plan)) {
    throw new AssocError(
      'UNSUPPORTED',
      'A count covers all rows that match "where". Remove limit, offset and distinct from preloadOpts.',
    )
  }
  if (plan?.hasBareOr) {
    throw new AssocError(
      'UNSUPPORTED',
      `The preloadOpts of ${relation.label} has raw SQL with an OR, which would match other parents' rows. ` +
        'Put that SQL in brackets.',
    )
  }
  const parentsWithIds =
    plan && needsInclude(relation, plan)
      ? includeIds(orm, relation, plan, (related) => refine(request, related))
      : undefined
  const maxKeys = Math.min(maxBatchSize, relation.to.maxKeys)
  return { relation, isCount, client, orm, query, plan, parentsWithIds, maxKeys }
}

function refine({ relation, preloadOpts }: LoadRequest, related: Collection): Collection {
  if (!preloadOpts) return related
  const query = preloadOpts(related)
  if (isRecord(query) && isFunction(query.where) && isFunction(query.all))
    return query as unknown as Collection
  const given = isThenable(query) ? 'a promise. Leave out async, all() and first()' : show(query)
  // The call fails with the error below, so a failure of this promise has no one to reach.
  if (query instanceof Promise) query.catch(() => undefined)
  throw new AssocError(
    'INVALID_ARGUMENT',
    `The preloadOpts of ${relation.label} must return a collection, as (rows) => rows.limit(3) does, not ${given}.`,
  )
}

/** A collection from anywhere else may be of another model, or run outside the transaction or for another tenant. */
function checkUsesArgument(request: LoadRequest, orm: OrmClient['orm'], sql: string): void {
  const { label, contract, to } = request.relation
  const field = contract.through?.to[0]?.name ?? to.names[0]!
  const marked = openCollection(orm, contract.target).where((row) => row[field]!.isNull())
  if (describeQuery(request.client, refine(request, marked)) !== sql) return
  throw new AssocError(
    'INVALID_ARGUMENT',
    `The preloadOpts of ${label} must build on the collection that it is given, as (rows) => rows.limit(3) does.`,
  )
}
