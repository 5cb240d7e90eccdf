import { channel } from 'node:diagnostics_channel'
import { isThenable } from '../check-arguments.js'
import { warn } from '../errors.js'
import type { BatchEvent } from '../types/batch-event.js'

type Listener = (event: BatchEvent) => unknown

const batches = channel('prisma-assoc:batch')

export function isHeard(onBatch: Listener | undefined): boolean {
  return onBatch !== undefined || batches.hasSubscribers
}

export function announce(onBatch: Listener | undefined, event: BatchEvent): void {
  const report = (error: unknown): void =>
    warn('LISTENER_FAILED', 'prisma-assoc: the onBatch listener threw.', error)
  try {
    const result = onBatch?.(event)
    if (isThenable(result)) result.then(undefined, report)
  } catch (error) {
    report(error)
  }
  batches.publish(event)
}
