import { type GraphQLResolveInfo, OperationTypeNode } from 'graphql'
import type { Batch } from '../batching/queue.js'
import { isDate, isPlainObject } from '../batching/value-kinds.js'
import { isFunction } from '../check-arguments.js'
import { clientFor, type Config } from '../loading/config.js'
import { type Fields, idOf, type Key, type KeyShape, keyShapeOf } from '../loading/keys.js'
import { batchFor, type Caller, heldBy, type Load } from '../loading/load.js'
import { readArguments } from '../loading/query-arguments.js'
import type { Datamodel, Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import type { Execution } from './execution.js'
import { type FieldCall, type FieldSpec, isBare, namedModel } from './field-spec.js'

/** A wrapper that passes every row other arguments would make a longer list slow to search. */
const MAX_ROUNDS_PER_FIELD = 8

/** An answer that lookahead has loaded for a row, and the row's other such answers. */
export interface Prepared {
  readonly round: Round
  readonly position: number
  readonly next: Prepared | undefined
}

/** All that the rows of one field have in common while its batch is open, worked out once. */
export class Round {
  readonly relation: Relation
  readonly load: Load
  readonly batch: Batch<Key>
  readonly isBare: boolean
  /** This field's positions in the batch, which other fields may share, each with its promise once it has one. */
  readonly answers = new Map<number, Promise<unknown> | undefined>()
  /** Settles when the batch is in and lookahead has finished. */
  ready: Promise<void> | undefined
  isReady = false
  private readonly config: Config
  private readonly datamodel: Datamodel
  private readonly isModelNamed: boolean
  private readonly reuses: boolean
  private readonly shape: KeyShape

  constructor(
    execution: Execution,
    readonly spec: FieldSpec,
    readonly call: FieldCall,
    private readonly scope: string,
    parent: object,
  ) {
    const { options } = spec
    const config = (this.config = spec.config())
    const caller: Caller = { config, options, scope, facts: clientFor(config, options, call) }
    this.datamodel = caller.facts.datamodel(config.dmmf)
    const model = namedModel(spec, call.info?.parentType?.name, this.datamodel)
    this.isModelNamed = model !== undefined
    this.relation = findRelation(this.datamodel, parent, spec.name, model)
    this.shape = keyShapeOf(this.relation.to, caller.facts.provider)
    this.reuses = spec.givesRows && !options.force && options.preloadOpts === undefined
    this.isBare = isBare(spec, call.info)
    const { preloadOpts } = options
    const args = readArguments(
      isFunction(preloadOpts) ? preloadOpts(call.args, call.context, call.info) : preloadOpts,
    )
    this.load = spec.loadOf(this.relation, args, caller, call)
    this.batch = batchFor(execution.queue, caller, this.load)
  }

  /** Whether a call is this round's. A wrapper may pass each row arguments or a context of its own. */
  serves(
    spec: FieldSpec,
    args: Fields,
    context: unknown,
    info: GraphQLResolveInfo | undefined,
    scope: string,
  ): boolean {
    const own = this.call
    if (
      spec !== this.spec ||
      context !== own.context ||
      scope !== this.scope ||
      spec.config() !== this.config
    )
      return false
    if (info !== own.info && !(info && own.info && isSameField(info, own.info))) return false
    return isSame(args, own.args, 0)
  }

  fits(parent: object): boolean {
    return this.isModelNamed || findRelation(this.datamodel, parent, this.spec.name) === this.relation
  }

  held(parent: object): unknown {
    return this.reuses ? heldBy(parent, this.relation) : undefined
  }

  /** Puts the parent's key in the batch and gives its position, or -1 for a null key. */
  add(parent: object): number {
    const key = this.shape.ofParent(parent, this.relation)
    return key === null ? -1 : this.batch.add(idOf(key), key)
  }
}

export function roundFor(
  execution: Execution,
  spec: FieldSpec,
  parent: object,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo | undefined,
  scope: string,
): Round {
  const node = info?.fieldNodes[0]
  const rounds = execution.rounds.get(node) ?? []
  for (const round of rounds) {
    if (round.batch.open && round.serves(spec, args, context, info, scope) && round.fits(parent)) return round
  }
  const round = new Round(execution, spec, { args, context, info }, scope, parent)
  execution.rounds.set(
    node,
    [round, ...rounds.filter(({ batch }) => batch.open)].slice(0, MAX_ROUNDS_PER_FIELD),
  )
  // A subscription can keep its execution for long, and a finished round holds rows.
  void round.batch.done.then(() => {
    if (!execution.rounds.get(node)?.some(({ batch }) => batch.open)) execution.rounds.delete(node)
  })
  return round
}

function isSameField(a: GraphQLResolveInfo, b: GraphQLResolveInfo): boolean {
  if (a.parentType !== b.parentType || a.fieldNodes.length !== b.fieldNodes.length) return false
  for (let n = 0; n < a.fieldNodes.length; n++) if (a.fieldNodes[n] !== b.fieldNodes[n]) return false
  // One mutation may change the context for the next, and the two may share a fragment.
  return a.operation?.operation !== OperationTypeNode.MUTATION || rootKeyOf(a) === rootKeyOf(b)
}

function rootKeyOf({ path }: GraphQLResolveInfo): string | number {
  while (path.prev) path = path.prev
  return path.key
}

/** A wrong "no" costs only a second round, whose loads still meet the first's in the queue. */
function isSame(a: unknown, b: unknown, depth: number): boolean {
  if (a === b) return true
  if (typeof a !== 'object' || typeof b !== 'object' || depth > 32) return false
  if (isPlainObject(a) && isPlainObject(b)) {
    for (const name in a) if (!isSame(a[name], b[name], depth + 1)) return false
    for (const name in b) if (!(name in a)) return false
    return true
  }
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, n) => isSame(item, b[n], depth + 1))
  return isDate(a) && isDate(b) && a.getTime() === b.getTime()
}
