// Gives each request that a Node server receives a watch of its own, for as long as any job is running.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import { currentWatch, enterWatch, type Watch, within } from '../loading/watch.js'
import { sharedState } from '../shared-state.js'

/** Node publishes on these just before it calls a server's handlers. Node 20 lacks the channel for HTTP/2. */
const CHANNELS = ['http.server.request.start', 'http2.server.stream.start']

const subscription = sharedState('request subscription', () => ({ jobs: 0, listener: enterRequest }))

export async function keepRequestsApart<Result>(job: () => Promise<Result>): Promise<Result> {
  if (subscription.jobs === 0) for (const name of CHANNELS) subscribe(name, subscription.listener)
  subscription.jobs++
  try {
    return await job()
  } finally {
    subscription.jobs--
    if (subscription.jobs === 0) for (const name of CHANNELS) unsubscribe(name, subscription.listener)
  }
}

function enterRequest(message: unknown): void {
  const current = currentWatch()
  if (!current) return
  const { watcher, outer, allowsRepeats } = current
  const watch = { watcher, outer, allowsRepeats, request: {} }
  enterWatch(watch)
  const { request, stream } = message as { request?: EventEmitter; stream?: EventEmitter }
  const body = request ?? stream
  if (body) keepWatchInEvents(body, watch)
}

/** From Node 24 on, a body that arrives after the headers emits its events outside the handler's async context. */
function keepWatchInEvents(body: EventEmitter, watch: Watch): void {
  const emit = body.emit.bind(body)
  const emitInWatch: typeof emit = (...args) =>
    currentWatch()?.request === watch.request ? emit(...args) : within(watch, () => emit(...args))
  Reflect.defineProperty(body, 'emit', { value: emitInWatch, writable: true, configurable: true })
}
