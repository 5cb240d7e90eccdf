import { type FieldNode, type GraphQLResolveInfo, OperationTypeNode } from 'graphql'
import { type Batch, deliveries } from '../batching/queue.js'
import { isDate, isPlainObject } from '../batching/value-kinds.js'
import { clientFor, type Config } from '../loading/config.js'
import { type Fields, idOf, type Key, type KeyShape, keyShapeOf } from '../loading/keys.js'
import { batchFor, type Caller, heldBy, type Load } from '../loading/load.js'
import type { Datamodel, Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import type { Execution } from './execution.js'
import { type FieldCall, type FieldSpec, isBare, namedModel } from './field-spec.js'

/** A wrapper that passes every row other arguments would make a longer list slow to search. */
const MAX_ROUNDS_PER_FIELD = 8

/** All that the rows of one field have in common while its batch is open, worked out once. */
export class Round {
  readonly relation: Relation
  readonly load: Load
  readonly batch: Batch<Key>
  readonly isBare: boolean
  /** This field's distinct positions in the batch, which other fields may share. */
  readonly positions: number[] = []
  /** Settles when the batch is in and lookahead has finished. */
  ready: Promise<void> | undefined
  isReady = false
  /** By position: its promise, or `null` while only lookahead has asked for it. */
  private readonly answers: (Promise<unknown> | null)[] = []
  private deliver: ((position: number) => Promise<unknown>) | undefined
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
    const args = spec.argumentsFor(call)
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
    // The executor derives the same arguments from the same nodes for every row.
    return this.isBare || isSame(args, own.args, 0)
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
    if (key === null) return -1
    const position = this.batch.add(idOf(key), key)
    if (this.answers[position] === undefined) {
      this.answers[position] = null
      this.positions.push(position)
    }
    return position
  }

  /** Only the executor sees the answer, so parents with one key can share it and its promise. */
  sharedAnswer(position: number, ready: Promise<void>): Promise<unknown> {
    this.deliver ??= deliveries(ready, (position) => this.batch.valueAt(position))
    return (this.answers[position] ??= this.deliver(position))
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
  const rounds = execution.rounds.get(node)
  for (let n = 0; rounds && n < rounds.length; n++) {
    const round = rounds[n]!
    if (round.batch.open && round.serves(spec, args, context, info, scope) && round.fits(parent)) return round
  }
  return remember(execution, node, new Round(execution, spec, { args, context, info }, scope, parent))
}

function remember({ rounds }: Execution, node: FieldNode | undefined, round: Round): Round {
  const open = (): Round[] => rounds.get(node)?.filter(({ batch }) => batch.open) ?? []
  rounds.set(node, [round, ...open()].slice(0, MAX_ROUNDS_PER_FIELD))
  // A subscription can keep its execution for long, and a finished round holds rows.
  void round.batch.done.then(() => rounds.set(node, open()))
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
  if (Array.isArray(a) && Array.isArray(b)) return isSameList(a, b, depth)
  return isDate(a) && isDate(b) && a.getTime() === b.getTime()
}

function isSameList(a: unknown[], b: unknown[], depth: number): boolean {
  return a.length === b.length && a.every((item, n) => isSame(item, b[n], depth + 1))
}
