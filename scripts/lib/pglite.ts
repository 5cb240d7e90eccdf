import { once } from 'node:events'
import { Worker } from 'node:worker_threads'

/**
 * Starts PostgreSQL as WebAssembly, in a thread. It needs nothing but Node. It has one database and one backend, so
 * its connections take turns, and an open transaction holds up all others.
 */
export async function startPglite(): Promise<{ url: string; stop(): Promise<unknown> }> {
  const worker = new Worker(new URL('pglite-worker.js', import.meta.url), { execArgv: [] })
  const [url] = (await once(worker, 'message')) as [string]
  return { url, stop: () => worker.terminate() }
}
