// A loader such as `loadAssoc` cannot see the GraphQL context, so by default it uses the configured client. If the
// request has a client of its own, the loader may show rows that the request's client hides, so we warn.
import type { GraphQLResolveInfo } from 'graphql'
import { warn } from './errors.js'
import { getOrCreate } from './get-or-create.js'
import { listNames } from './nearest-name.js'
import { sharedState } from './shared-state.js'

/** A GraphQL field that runs the application's code, and has a client other than the configured one. */
interface WatchedField {
  readonly client: unknown
  /** How many calls of the field have not ended. */
  running: number
  /** The context and `info` of the field's latest call, while any call is running. */
  latest: { readonly context: unknown; readonly info: GraphQLResolveInfo | undefined } | undefined
  isWarned: boolean
}

type WatchCall = (context: unknown, info: GraphQLResolveInfo | undefined, job: () => unknown) => unknown

/** By configured client, the fields that are running. */
const running = /* @__PURE__ */ sharedState('request clients', () => new WeakMap<object, Set<WatchedField>>())

/** Makes a function that runs a field's code, and tracks the field meanwhile. Returns `undefined` with no `client`. */
export function watchClient(config: () => { client?: unknown }, client: unknown): WatchCall | undefined {
  if (client === undefined) return undefined
  const field: WatchedField = { client, running: 0, latest: undefined, isWarned: false }
  return (context, info, job) => {
    const configured = config().client
    // A configured function finds each request's client by itself.
    if (field.isWarned || typeof configured !== 'object' || !configured || configured === client) return job()
    const fields = getOrCreate(running, configured, () => new Set())
    fields.add(field)
    field.running++
    field.latest = { context, info }
    return runThen(job, () => {
      field.running--
      if (field.running > 0) return
      fields.delete(field)
      field.latest = undefined
    })
  }
}

/** Calls `end` when the job ends. A lazy thenable counts as ended at once, since our `then` would run it again. */
function runThen(job: () => unknown, end: () => void): unknown {
  let result: unknown
  try {
    result = job()
  } finally {
    if (!(result instanceof Promise)) end()
  }
  if (!(result instanceof Promise)) return result
  const pass = (value: unknown): unknown => {
    end()
    return value
  }
  return result.then(pass, (error) => {
    throw pass(error)
  })
}

/** Warns if a loader falls back on the configured client while a field that has another client is running. */
export function checkConfiguredClient(callName: string, configured: object): void {
  const fields = running.get(configured)
  if (!fields?.size) return
  const ignored = [...fields].filter((field) => !field.isWarned && !hasClient(field, configured))
  if (ignored.length === 0) return
  for (const field of ignored) field.isWarned = true
  const names = ignored.map(nameField)
  warn(
    'CLIENT_IGNORED',
    `prisma-assoc: ${callName} used the configured client during ${listNames(new Set(names))}, whose request has ` +
      `a client of its own, so it may show rows that are hidden from the request. Pass that client to ${callName}, ` +
      'as in { client: context.db }, and take the client out of the configuration, so that a call without one fails.',
  )
}

function hasClient({ client, latest }: WatchedField, configured: object): boolean {
  try {
    return (
      typeof client === 'function' &&
      (client as (context: unknown) => unknown)(latest?.context) === configured
    )
  } catch {
    // The client function throws for this request, which the field's own loads will report.
    return false
  }
}

function nameField({ latest }: WatchedField): string {
  const info = latest?.info
  return info?.parentType ? `${info.parentType.name}.${info.fieldName}` : 'a resolver'
}
