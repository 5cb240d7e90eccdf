import type { FieldNode } from 'graphql'
import { toList } from '../../batching/values/value-kinds.js'
import { getOrCreate } from '../../get-or-create.js'
import type { FieldBatch } from '../field-batch.js'
import type { Child } from './children.js'
import type { Forecast } from './forecast.js'
import { Clock, type Handover } from './handover.js'
import { LoadedAhead } from './loaded-ahead.js'

/** How many queries lookahead may have sent that the executor has not asked for. */
const MAX_QUERIES_AHEAD = 16

/** What one execution has loaded ahead. */
export class Lookahead {
  byNode: Map<object | undefined, LoadedAhead> | undefined
  /** The row that each copy was made from. Other code gets copies, so the fields beneath get copies as parents. */
  originals: Map<object, object> | undefined
  /** The fields to load beneath each of the user's own resolvers. */
  children: Map<readonly FieldNode[], { readonly of: object; readonly children: Child[] }> | undefined
  /** Whether a wrapper stands between lookahead and the executor. */
  hasWrappers = false
  /** How many loads ahead are under way. */
  running = 0
  /** The nodes of the batches that the executor has not asked for. */
  readonly unasked: (object | undefined)[] = []
  readonly clock = new Clock(() => {
    if (this.running > 0) return
    this.byNode = undefined
    this.originals = undefined
    this.children = undefined
  })
  private readonly forecasts = new WeakMap<FieldBatch, Forecast>()
  private queriesAhead = 0

  hasRoomFor(queries: number): boolean {
    return this.queriesAhead + queries <= MAX_QUERIES_AHEAD
  }

  findForecast(field: FieldBatch): Forecast | undefined {
    return this.forecasts.get(field)
  }

  /** The batch counts as `queries` against the bound until the executor asks for it, which may be never. */
  addForecast(field: FieldBatch, queries: number): Forecast {
    const { info, isForeseen } = field.call
    const forecast = { field, queries, isRight: isForeseen ? undefined : true, isReady: false }
    this.forecasts.set(field, forecast)
    this.queriesAhead += queries
    if (queries > 0) this.unasked.push(info?.fieldNodes[0])
    return forecast
  }

  /** Stops counting a batch against the bound. */
  release(forecast: Forecast): void {
    if (forecast.queries === 0) return
    this.queriesAhead -= forecast.queries
    forecast.queries = 0
    const position = this.unasked.indexOf(forecast.field.call.info?.fieldNodes[0])
    this.unasked.splice(position, 1)
  }

  openLoaded(node: FieldNode | undefined): LoadedAhead {
    this.byNode ??= new Map<object | undefined, LoadedAhead>()
    return getOrCreate(this.byNode, node, () => new LoadedAhead())
  }

  /** Notes that the executor gets `answer` now, which is the loaded `value` or a copy of it. */
  handOver(handover: Handover, answer: unknown, value: unknown): void {
    this.clock.hand(handover)
    if (answer === value) return
    const rows = toList(value as object)
    this.originals ??= new Map()
    for (const [n, copy] of toList(answer as object).entries()) this.originals.set(copy, rows[n]!)
  }

  stop(): void {
    this.queriesAhead = Infinity
  }
}
