import type { GraphQLResolveInfo } from 'graphql'
import { type Batch, createDelivery, type Queue } from '../batching/queue.js'
import { isSameValue } from '../batching/values/same-value.js'
import { findAccess } from '../client/access.js'
import { findKeyShape, identifyKey, type Key, type KeyShape } from '../keys/key-shape.js'
import { type Config, mayReuse, resolveClient } from '../loading/config.js'
import { currentContext } from '../loading/context-batches.js'
import { firstHeld, readHeld } from '../loading/held.js'
import { type Caller, findBatch, isForOneContext } from '../loading/find-batch.js'
import type { Load } from '../loading/load.js'
import { loadAlong, readFirstStep } from '../loading/loads/path.js'
import { findRefetchKey, loadForRecords } from '../loading/refetch.js'
import type { Datamodel, Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import { type Client, type ClientIdentity, getDelegate, identify } from '../client/identify.js'
import { type FieldCall, type FieldSpec, findNamedModel, isOperation } from './field-spec.js'
import { isUnwrapped, wasUnwrapped } from './known-resolvers.js'
import { isReadByUsAlone } from './lookahead/children.js'
import type { Handover } from './lookahead/handover.js'

/** All that the rows of one field have in common while its batch is open, worked out once. */
export class FieldBatch {
  readonly relation: Relation
  readonly load: Load
  readonly batch: Batch<Key>
  readonly isUnwrapped: boolean
  /** Whether only the executor and our own resolvers see its rows, so that parents with one key can share them. */
  readonly sharesRows: boolean
  readonly handover: Handover = { at: -Infinity }
  /** What it counts as against lookahead's bound, until the executor asks for it. */
  queriesAhead = 0
  /** Whether its rows are sure enough to reach the executor for the fields beneath to be loaded ahead. */
  readonly looksAhead: boolean
  /** This field's distinct positions in the batch, which other fields may share. */
  readonly positions: number[] = []
  /** Settles when the batch is in and lookahead has finished. */
  ready: Promise<void> | undefined
  isReady = false
  hasChildren = false
  /** By position: its promise, or `null` while only lookahead has asked for it. */
  private readonly answers: (Promise<unknown> | null)[] = []
  private deliver: ((position: number) => Promise<unknown>) | undefined
  /** For a batch that lookahead opened, whether the executor's first call was as foreseen. */
  private isAsForeseen: boolean | undefined
  /** The async context of its callers, where the client's hooks may read it. */
  private readonly asyncContext: string | undefined
  private readonly config: Config
  private readonly caller: Caller
  /** Nothing where no later call needs to be compared with it. */
  private readonly client: ClientIdentity | undefined
  private readonly datamodel: Datamodel
  private readonly isModelNamed: boolean
  private readonly reuses: boolean
  private readonly shape: KeyShape

  constructor(
    queue: Queue,
    readonly spec: FieldSpec,
    readonly call: FieldCall,
    private readonly scope: string,
    parent: object,
  ) {
    const { options } = spec
    const config = spec.config()
    const caller = { config, options, scope, ...resolveClient(config, options, call) }
    this.config = config
    this.caller = caller
    this.datamodel = caller.facts.datamodel(config.dmmf)
    const model = findNamedModel(spec, call.info?.parentType?.name, this.datamodel)
    this.isModelNamed = model !== undefined
    this.relation = findRelation(this.datamodel, parent, readFirstStep(spec.name), model)
    this.shape = findKeyShape(this.relation.to, caller.facts.provider)
    this.reuses =
      spec.givesRows && !spec.isWired && spec.name === this.relation.name && mayReuse(config, options)
    const { info } = call
    this.isUnwrapped = !!info && isUnwrapped(spec, info)
    this.sharesRows = !!info && this.isUnwrapped && isReadByUsAlone(info)
    this.looksAhead = !!info && spec.givesRows && (this.isUnwrapped || wasUnwrapped(spec, info))
    this.client = this.isUnwrapped && !call.isForeseen ? undefined : this.identify(caller)
    if (!call.isForeseen) this.isAsForeseen = true
    try {
      this.load = this.createLoad(call)
      this.batch = findBatch(queue, caller, this.load)
      if (isForOneContext(this.batch)) this.asyncContext = currentContext()
    } catch (error) {
      // Bad arguments, such as a forged cursor, are bad for every row, and are read once.
      const fail = (): never => {
        throw error
      }
      this.load = { relation: this.relation, signature: '', none: fail, fetch: fail }
      this.batch = queue.open(this, '', fail)
    }
  }

  private createLoad(call: FieldCall): Load {
    const { spec, caller } = this
    return loadAlong(this.datamodel, this.relation, spec.name, spec.readPathFilters(call), (last) =>
      spec.buildLoad(last, spec.readCallArguments(call), caller, call),
    )
  }

  private identify(client: Client): ClientIdentity {
    return identify(client, this.relation.target.name, this.scope !== '')
  }

  /** A wrapper may run each row in a transaction or as a tenant of its own, which a proxy or a function follows. */
  private hasSameClient(asksContext: boolean): boolean {
    const { config, spec, call, caller, client: first } = this
    if (!first) return true
    const given = spec.options.client ?? config.client
    const isFixed = typeof given !== 'function' || (given.length > 0 && !asksContext)
    if (isFixed && getDelegate(caller.object, this.relation.target.name) === first.source) return true
    const client = isFixed && typeof given === 'function' ? caller : resolveClient(config, spec.options, call)
    const { source, variant } = this.identify(client)
    return source === first.source && variant === first.variant
  }

  /**
   * Whether a call is this batch's. A wrapper may pass each row arguments or a context of its own, and any
   * resolver may have changed the context since lookahead read it.
   */
  serves(spec: FieldSpec, call: FieldCall, scope: string): boolean {
    const first = this.call
    const { info } = call
    if (spec !== this.spec || call.context !== first.context) return false
    if (scope !== this.scope || spec.config() !== this.config) return false
    if (this.asyncContext !== undefined && this.asyncContext !== currentContext()) return false
    if (info !== first.info && !(info && first.info && isSameField(info, first.info))) return false
    if (!call.isForeseen) {
      this.isAsForeseen ??= this.confirm(call)
      if (!this.isAsForeseen) return false
    }
    // The executor derives the same arguments from the same nodes for every row.
    return this.isUnwrapped || (isSameValue(call.args, first.args) && this.hasSameClient(false))
  }

  private confirm(call: FieldCall): boolean {
    if (!isSameValue(call.args, this.call.args)) return false
    try {
      const { preloadOpts, through } = this.spec.options
      const isFixed = typeof preloadOpts !== 'function' && typeof through !== 'function'
      return this.hasSameClient(true) && (isFixed || this.createLoad(call).signature === this.load.signature)
    } catch {
      // The call gets a batch of its own, which meets the same error and reports it.
      return false
    }
  }

  /** Whether it costs one query, however many parents and children there are. */
  get isOneQuery(): boolean {
    const { path, isPaged, relation } = this.load
    if (path || isPaged) return false
    const { object, facts } = this.caller
    const { target, to } = relation
    const isWrapped = findAccess(getDelegate(object, target.name), target.name, 'findMany').kind === 'wrapped'
    return !isWrapped && !to.some(({ name }) => facts.overrides(target.name, name))
  }

  fits(parent: object): boolean {
    return this.isModelNamed || findRelation(this.datamodel, parent, this.relation.name) === this.relation
  }

  readHeld(parent: object): unknown {
    if (!this.reuses) return undefined
    const held = readHeld(parent, this.relation, this.shape)
    return this.spec.options.one ? firstHeld(held) : held
  }

  /** The answer for a parent whose key must be fetched first. Nothing for any other. */
  refetch(parent: object, queue: Queue): Promise<unknown> | undefined {
    if (!findRefetchKey(this.caller, this.relation, parent)) return undefined
    return loadForRecords(this.caller, this.load, [parent], queue).then(([value]) => value)
  }

  readKey(parent: object): Key | null {
    return this.shape.readParentKey(parent, this.relation)
  }

  hasKey(parent: object, key: Key): boolean {
    try {
      const own = this.readKey(parent)
      return own === key || (own !== null && identifyKey(own) === identifyKey(key))
    } catch {
      return false
    }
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
