import type { Engine } from '../../client/engine.js'
import { Sender, type SenderLimits } from './sender.js'

/** Sends queries straight to the engine, in the transaction that a call ended up in. */
export class EngineSender extends Sender {
  constructor(
    readonly engine: Engine,
    limits: SenderLimits,
  ) {
    super(engine.facts.beneathExtensions(), limits)
  }

  findRawAccess(): Engine {
    return this.engine
  }
}
