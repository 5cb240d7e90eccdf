import {
  type Access,
  type Delegate,
  findAccess,
  findRawAccess,
  type Operation,
  type RawAccess,
} from '../../client/access.js'
import { type Client, getDelegate } from '../../client/identify.js'
import type { Model } from '../../relations/datamodel.js'
import { Sender } from './sender.js'

/** The models that a load queries, in query order. */
export type LoadModels = readonly [Model, ...Model[]]

/** Sends the queries of one batch through the application's client. */
export class ClientSender extends Sender {
  private readonly delegates: Map<Model, Delegate | undefined>

  /** Made when the batch opens, since a proxy may stand for another client by the time that the batch is sent. */
  constructor(
    private readonly client: Client,
    models: LoadModels,
    maxKeys: number,
  ) {
    const delegates = new Map(models.map((model) => [model, getDelegate(client.object, model.name)]))
    const [first] = models
    const access = findAccess(delegates.get(first), first.name, 'findMany')
    super(access.facts ?? client.facts, { maxKeys })
    this.delegates = delegates
    this.once(`${first.name}.findMany`, () => access)
  }

  findAccess(model: Model, operation: Operation): Access {
    return this.once(`${model.name}.${operation}`, () =>
      findAccess(this.delegates.get(model), model.name, operation),
    )
  }

  /** Whether no hook and no wrapper sees the model's `findMany`. */
  isPlain(model: Model): boolean {
    return this.findAccess(model, 'findMany').kind === 'plain'
  }

  findRawAccess(model: Model): RawAccess {
    return findRawAccess(this.client.object, this.delegates.get(model), model.name)
  }
}
