// A loader such as `loadAssoc` cannot see the GraphQL context. In a resolver whose request has a client of its own,
// a loader that is given no client uses the configured one, and so shows rows that the request's client hides.
import type { GraphQLResolveInfo } from 'graphql'
import { warn } from './errors.js'
import { getOrCreate } from './get-or-create.js'
import { listNames } from './nearest-name.js'
import { sharedState } from './shared-state.js'

/** The application's code in one field, which has a client other than the configured one. */
interface WatchedField {
  readonly client: unknown
  /** How many of its calls have not ended. */
  running: number
  /** The context and `info` of its latest call, while any is running. */
  latest: { readonly context: unknown; readonly info: GraphQLResolveInfo | undefined } | undefined
  isWarned: boolean
}

type WatchCall = (context: unknown, info: GraphQLResolveInfo | undefined, job: () => unknown) => unknown

/** By configured client, the fields that are running. */
const running = /* @__PURE__ */ sharedState('request clients', () => new WeakMap<object, Set<WatchedField>>())

/** Gives a function that runs a field's code and notes meanwhile that the field has `client`, if it has one. */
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

/** Calls `end` when the job has ended. A lazy thenable, which would run again for us, counts as ended at once. */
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
    // This request has no client, and the field's own loads report that.
    return false
  }
}

function nameField({ latest }: WatchedField): string {
  const info = latest?.info
  return info?.parentType ? `${info.parentType.name}.${info.fieldName}` : 'a resolver'
}
