import type { GraphQLResolveInfo } from 'graphql'
import { Batch, createDelivery, type Queue } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import { isSameValue } from '../batching/values/same-value.js'
import { type Client, type ClientIdentity, getDelegate, identify } from '../client/identify.js'
import { findKeyShape, identifyKey, type Key, type KeyShape } from '../keys/key-shape.js'
import { mayReuse, resolveClient } from '../loading/config.js'
import { currentContext } from '../loading/context-batches.js'
import { type Caller, findBatch, isForOneContext } from '../loading/find-batch.js'
import { firstHeld, readHeld } from '../loading/held.js'
import type { Load } from '../loading/load.js'
import { loadAlong, readFirstStep } from '../loading/loads/path.js'
import { findRootRelation } from '../loading/loads/root.js'
import { findRefetchKey, loadForRecords } from '../loading/refetch.js'
import type { Datamodel, Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import { type FieldCall, type FieldLoad, type FieldSpec, findNamedModel, isOperation } from './field-spec.js'
import { isReadByUsAlone, isUnwrapped } from './known-resolvers.js'

/** What all parents of one field have in common while their batch is open, worked out once. */
export class FieldBatch {
  readonly caller: Caller
  readonly relation: Relation
  readonly load: FieldLoad
  readonly batch: Batch<Key>
  readonly isUnwrapped: boolean
  /** Whether only the executor and our own resolvers see the rows, so that parents with one key can share them. */
  readonly sharesRows: boolean
  /** This field's distinct positions in the batch. Other fields may be in the same batch. */
  readonly positions: number[] = []
  /** Settles when the answers can be given. `undefined` until a parent waits for one. */
  ready: Promise<void> | undefined
  /** Takes the place of the load's own `fetch`, where lookahead may join other fields to the query. */
  joinedFetch: Load['fetch'] | undefined
  /** Called as a parent gets its `answer`, which is the loaded `value` or a copy of it. */
  onAnswer: ((answer: unknown, value: unknown) => void) | undefined
  /** By position: the promise that parents share, or `null` while there is none. */
  private readonly answers: (Promise<unknown> | null)[] = []
  private deliver: ((position: number) => Promise<unknown>) | undefined
  /** The callers' async context, where the client's hooks may read it. */
  private readonly asyncContext: string | undefined
  /** The first call's client. `undefined` if later calls cannot have another. */
  private readonly client: ClientIdentity | undefined
  private readonly datamodel: Datamodel
  private readonly isModelNamed: boolean
  private readonly reuses: boolean
  private readonly shape: KeyShape

  /** `source` is the queue in which to find or open the batch, or for a joined field the batch itself. */
  constructor(
    source: Queue | Batch<Key>,
    readonly spec: FieldSpec,
    readonly call: FieldCall,
    scope: string,
    parent: object,
  ) {
    const { options } = spec
    const { info } = call
    const config = spec.config()
    const { object, facts } = resolveClient(config, options, call)
    const caller = { config, options, scope, object, facts }
    this.caller = caller
    this.datamodel = caller.facts.datamodel(config.dmmf)
    const model = findNamedModel(spec, info?.parentType?.name, this.datamodel)
    this.isModelNamed = model !== undefined || spec.isRoot === true
    this.relation = spec.isRoot
      ? findRootRelation(this.datamodel.model(spec.name))
      : findRelation(this.datamodel, parent, readFirstStep(spec.name), model)
    this.shape = findKeyShape(this.relation.to, caller.facts.provider)
    this.reuses =
      spec.givesRows && !spec.isWired && spec.name === this.relation.name && mayReuse(config, options)
    this.isUnwrapped = !!info && isUnwrapped(spec, info)
    this.sharesRows = !!info && this.isUnwrapped && isReadByUsAlone(info)
    this.client = this.isUnwrapped && !call.isForeseen ? undefined : this.identify(caller)
    if (source instanceof Batch) {
      this.load = this.createLoad(call)
      this.batch = source
      return
    }
    try {
      const load = this.createLoad(call)
      const fetch: Load['fetch'] = (sender, keys) =>
        this.joinedFetch?.(sender, keys) ?? load.fetch(sender, keys)
      this.load = load
      this.batch = findBatch(source, caller, { ...load, fetch })
      if (isForOneContext(this.batch)) this.asyncContext = currentContext()
    } catch (error) {
      // Bad arguments, such as a forged cursor, are bad for every parent, and are read once.
      const fail = (): never => {
        throw error
      }
      this.load = { relation: this.relation, signature: '', none: fail, fetch: fail }
      this.batch = source.open(this, '', fail)
    }
  }

  createLoad(call: FieldCall): FieldLoad {
    const { spec, caller } = this
    return loadAlong(this.datamodel, this.relation, spec.name, spec.readPathFilters(call), (last) =>
      spec.buildLoad(last, spec.readCallArguments(call), caller, call),
    )
  }

  /** Whether a call belongs in this batch. A wrapper may pass each parent other arguments or another context. */
  serves(spec: FieldSpec, call: FieldCall, scope: string): boolean {
    const first = this.call
    const { info } = call
    if (spec !== this.spec || call.context !== first.context) return false
    if (scope !== this.caller.scope || spec.config() !== this.caller.config) return false
    if (this.asyncContext !== undefined && this.asyncContext !== currentContext()) return false
    if (info !== first.info && !(info && first.info && isSameField(info, first.info))) return false
    // The executor derives the same arguments from the same nodes for every parent.
    return this.isUnwrapped || (isSameValue(call.args, first.args) && this.hasSameClient(false))
  }

  /**
   * Whether the client is still the first call's. A wrapper may run each parent in its own transaction or as its
   * own tenant, which a proxy or a client function follows. With `rereadsContext`, so may a changed context.
   */
  hasSameClient(rereadsContext: boolean): boolean {
    const { spec, call, caller, client: first } = this
    if (!first) return true
    const { config } = caller
    const given = spec.options.client ?? config.client
    const isFixed = typeof given !== 'function' || (given.length > 0 && !rereadsContext)
    if (isFixed && getDelegate(caller.object, this.relation.target.name) === first.source) return true
    const client = isFixed && typeof given === 'function' ? caller : resolveClient(config, spec.options, call)
    const { source, variant } = this.identify(client)
    return source === first.source && variant === first.variant
  }

  private identify(client: Client): ClientIdentity {
    return identify(client, this.relation.target.name, this.caller.scope !== '')
  }

  /** Whether a parent is of the model that this batch loads for. */
  fits(parent: object): boolean {
    return this.isModelNamed || findRelation(this.datamodel, parent, this.relation.name) === this.relation
  }

  /** The relation as the parent holds it already, or `undefined` if it must be loaded. */
  readHeld(parent: object): unknown {
    if (!this.reuses) return undefined
    const held = readHeld(parent, this.relation, this.shape)
    return this.spec.options.one ? firstHeld(held) : held
  }

  /** The answer for a parent whose key must be fetched first. `undefined` for any other parent. */
  refetch(parent: object, queue: Queue): Promise<unknown> | undefined {
    if (!findRefetchKey(this.caller, this.relation, parent)) return undefined
    return loadForRecords(this.caller, this.load, [parent], queue).then(([value]) => value)
  }

  readKey(parent: object): Key | null {
    return this.shape.readParentKey(parent, this.relation)
  }

  /** Puts a key in the batch and gives its position. */
  add(key: Key): number {
    const position = this.batch.add(identifyKey(key), key)
    if (this.answers[position] === undefined) {
      this.answers[position] = null
      this.positions.push(position)
    }
    return position
  }

  /** With `sharesRows`, parents with one key share the answer's promise too. */
  sharedAnswer(position: number, ready: Promise<void>): Promise<unknown> {
    this.deliver ??= createDelivery(ready, (position) => this.batch.valueAt(position))
    this.answers[position] ??= this.deliver(position)
    return this.answers[position]
  }

  /** One parent's answer, once the batch is in. */
  readAnswer(position: number): unknown {
    const value = this.batch.valueAt(position)
    const answer = this.needsCopy(position) ? copyValue(value) : value
    this.onAnswer?.(answer, value)
    return answer
  }

  /** Whether several parents wait at a position whose rows other code may change. Each then gets a copy. */
  needsCopy(position: number): boolean {
    return !this.sharesRows && this.batch.hasSeveralCallers(position)
  }
}

function isSameField(a: GraphQLResolveInfo, b: GraphQLResolveInfo): boolean {
  if (a.parentType !== b.parentType || a.fieldNodes.length !== b.fieldNodes.length) return false
  for (let n = 0; n < a.fieldNodes.length; n++) if (a.fieldNodes[n] !== b.fieldNodes[n]) return false
  // One mutation may change the context for the next, and the two may share a fragment.
  return !isOperation('mutation', a) || findRootKey(a) === findRootKey(b)
}

function findRootKey({ path }: GraphQLResolveInfo): string | number {
  while (path.prev) path = path.prev
  return path.key
}
