// The two ways in which a field can miss the client that was given to `assocSchema`, and use the configured one.
import { warn } from '../../errors.js'
import type { Config } from '../../loading/config.js'
import { listNames } from '../../nearest-name.js'
import { watchClient } from '../../request-client.js'
import type { FieldResolver } from '../known-resolvers.js'

/** The fields of one schema in which our resolvers have a configured client, which comes before the schema's. */
export class IgnoringFields {
  private readonly fields = new Set<string>()
  private isReported = false

  /** A field that is added after the report, since `configure` was called later, gets a warning of its own. */
  add(field: string): void {
    if (this.isReported && !this.fields.has(field)) warnOfOtherClient([field])
    this.fields.add(field)
  }

  report(): void {
    this.isReported = true
    if (this.fields.size > 0) warnOfOtherClient([...this.fields])
  }
}

function warnOfOtherClient(fields: string[]): void {
  warn(
    'CLIENT_IGNORED',
    `prisma-assoc: the configured client, and not the one given to assocSchema, is used for ${listNames(fields)}. ` +
      'Take the client out of the configuration, give both the same client, or pass { client } to each resolver.',
  )
}

/** Wraps a user's resolver so that a loader in it warns if it uses the configured client in place of `client`. */
export function withClientWatch(
  resolve: FieldResolver,
  config: () => Config,
  client: unknown,
): FieldResolver {
  const watch = watchClient(config, client)
  if (!watch) return resolve
  return function (this: unknown, parent, args, context, info) {
    return watch(context, info, () => resolve.call(this, parent, args, context, info))
  }
}
