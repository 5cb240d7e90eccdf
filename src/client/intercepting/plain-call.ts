import { copyValue } from '../../batching/values/copy-value.js'
import type { Fields } from '../../keys/key-shape.js'
import { type Dispatch, execute, executeForMany } from '../dispatch.js'
import { Engine } from '../engine.js'
import type { Internals, Request } from '../internals.js'

/** An application's call that has passed through all its extensions. */
export class PlainCall {
  readonly model: string | undefined
  readonly action: string
  readonly args: Fields | undefined
  /** Sends queries in this call's place, which may serve other calls too. */
  readonly engine: Engine

  constructor(
    private readonly client: Internals,
    private readonly request: Request,
  ) {
    this.model = request.model
    this.action = request.action ?? ''
    this.args = request.args
    this.engine = new Engine(client, request, executeForMany)
  }

  /** The name of the method that the application called, such as `$queryRawUnsafe`. */
  get method(): string {
    return this.request.clientMethod ?? this.action
  }

  /** Whether the call is a `findUnique` or a `findUniqueOrThrow`, which Prisma batches by itself. */
  get isUnique(): boolean {
    return this.action.startsWith('findUnique')
  }

  /** Before Prisma 7, a read that throws for a missing row fails all calls of its transaction's tick. */
  get mayFailOthers(): boolean {
    const { isInteractive, facts } = this.engine
    return isInteractive && this.action.endsWith('OrThrow') && /^[56]\./.test(facts.version)
  }

  /** For a fluent call, the names of the relations that lead from the row to the call's result. */
  get path(): string[] {
    return this.request.dataPath?.filter((_, n) => n % 2 === 1) ?? []
  }

  /** Whether an extension sends the request in its own way, as Accelerate does with its cache settings. */
  get isRerouted(): boolean {
    return this.client._extensions.getAllBatchQueryCallbacks?.().length !== 0
  }

  withArguments(args: Fields): PlainCall {
    return new PlainCall(this.client, { ...this.request, args })
  }

  /** For a `findUnique`, a call that only finds whether the row is there, by reading one of its columns. */
  toLookup(column: string): PlainCall {
    const args = { where: copyValue(this.args?.where), select: { [column]: true } }
    return new PlainCall(this.client, { ...this.request, action: 'findUnique', dataPath: [], args })
  }

  /** Hands the call to Prisma, which reads the arguments at once. The returned promise is Prisma's own. */
  send(dispatch?: Dispatch): Promise<unknown> {
    return execute(this.client, this.request, dispatch)
  }
}
