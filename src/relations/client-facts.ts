import { isRecord, show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import type { Dmmf } from '../types/dmmf.js'
import { catalogueOf } from './catalogue.js'
import { Datamodel } from './datamodel.js'
import { type ExtensionList, hooksOf } from './intercept.js'
import { scanSchema } from './scan-schema.js'

/** What calls have shown of the code around one operation of a client. */
export interface Habits {
  readonly hasHooks: boolean
  /** It gives a default for `where` or `AND`, which a filter of ours there would displace. */
  givesDefaults: boolean
  /** It rejects fields that it does not know, even undefined ones. */
  refusesTags: boolean
  /** Kept for all clients with the same hooks, since many applications make a client per request. */
  readonly shared: {
    /** It looks at the rows, and so needs them whole. */
    readsRows: boolean
    /** Its hooks have let a call through to us, so an answer of their own is from a cache. */
    hasAnswered: boolean
    /** It has added a `take`, `skip`, `cursor` or `distinct`. */
    limits: boolean
  }
}

interface Internals {
  readonly _activeProvider?: string
  readonly _clientVersion?: string
  readonly _previewFeatures?: string[]
  readonly _globalOmit?: Record<string, Record<string, unknown> | undefined>
  readonly _extensions?: ExtensionList
  readonly _originalClient?: { $queryRawInternal(...call: unknown[]): Promise<object> }
  readonly _engineConfig?: {
    readonly inlineSchema?: unknown
    readonly adapter?: { readonly adapterName?: string; readonly options?: { readonly schema?: string } }
  }
}

const MAX_PARAMETERS: Record<string, number> = {
  postgresql: 32_766,
  cockroachdb: 32_766,
  mysql: 65_535,
  sqlserver: 2098,
  sqlite: 999,
}
const MAX_D1_PARAMETERS = 98

const RAW_ADAPTERS: Record<string, string> = {
  '@prisma/adapter-pg': 'postgresql',
  '@prisma/adapter-mariadb': 'mysql',
  '@prisma/adapter-libsql': 'sqlite',
  '@prisma/adapter-better-sqlite3': 'sqlite',
}

const factsByClient = new WeakMap<object, ClientFacts>()
const datamodelsByText = new Map<string, Datamodel>()
const datamodelsByDmmf = new WeakMap<object, Datamodel>()
const habitsByHooks = new Map<string, Habits['shared']>()

/** A client shares its list of extensions with its transactions and wrappers alone, whatever proxy stands for it. */
export function factsOf(client: object): ClientFacts {
  const extensions = extensionsOf(client)
  let facts = factsByClient.get(extensions ?? client)
  if (!facts) factsByClient.set(extensions ?? client, (facts = new ClientFacts(client, extensions)))
  return facts
}

function extensionsOf({ _extensions: list }: Internals): ExtensionList | undefined {
  return typeof list === 'object' && typeof list?.getAllQueryCallbacks === 'function' ? list : undefined
}

/** The property under which a client has a model. */
export function delegateName(model: string): string {
  return model[0]!.toLowerCase() + model.slice(1)
}

/** What loading needs to know about one client. */
export class ClientFacts {
  readonly provider: string
  readonly maxParameters: number
  readonly isPrisma6: boolean
  private readonly isPrisma8: boolean
  private readonly internals: Internals
  private readonly habits = new Map<string, Habits>()
  private ownDatamodel: Datamodel | undefined

  constructor(
    client: object,
    readonly extensions: ExtensionList | undefined,
  ) {
    // Copied once, since every read of a client goes through its proxies.
    const { _activeProvider, _clientVersion, _previewFeatures, _globalOmit, _originalClient, _engineConfig } =
      // A deep mock has a function under every name.
      (typeof (client as Internals)._activeProvider === 'function' ? {} : client) as Internals
    this.internals = {
      _activeProvider,
      _clientVersion,
      _previewFeatures,
      _globalOmit,
      _originalClient,
      _engineConfig,
    }
    this.isPrisma8 = !extensions && 'orm' in client && isRecord((client as { contract?: unknown }).contract)
    this.isPrisma6 = typeof _clientVersion === 'string' && _clientVersion.startsWith('6.')
    const { _activeProvider: provider = 'unknown', _engineConfig: engine } = this.internals
    this.provider = provider === 'postgres' ? 'postgresql' : provider
    const isD1 = engine?.adapter?.adapterName?.includes('adapter-d1')
    this.maxParameters = isD1 ? MAX_D1_PARAMETERS : (MAX_PARAMETERS[this.provider] ?? MAX_PARAMETERS.sqlite!)
  }

  datamodel(dmmf: Dmmf | undefined): Datamodel {
    if (this.isPrisma8) {
      throw new AssocError(
        'NO_METADATA',
        'This is a Prisma 8 client, which the relation functions do not support. Use resolveBatch or batch, ' +
          'which do: see "Prisma 8" in prisma-assoc/docs/any-source.md.',
      )
    }
    return dmmf ? datamodelOfDmmf(dmmf) : (this.ownDatamodel ??= datamodelOfText(this.internals))
  }

  hasPreview(feature: string): boolean {
    return this.internals._previewFeatures?.includes(feature) ?? false
  }

  omitsGlobally(model: string, field: string): boolean {
    return this.internals._globalOmit?.[delegateName(model)]?.[field] === true
  }

  /** Whether a result extension puts a value of its own in place of the column's. */
  overrides(model: string, field: string): boolean {
    const computed = this.extensions?.getAllComputedFields(model)
    return computed !== undefined && Object.hasOwn(computed, field)
  }

  habitsOf(model: string, operation: string): Habits {
    let habits = this.habits.get(`${model}.${operation}`)
    if (habits) return habits
    const hooks = this.extensions ? hooksOf(this.extensions, delegateName(model), operation) : []
    const text = `${model}.${operation} ${hooks.join()}`
    const shared = habitsByHooks.get(text) ?? { readsRows: false, hasAnswered: false, limits: false }
    // With no hook, a call that does not come through has met a wrapper, of which nothing is known.
    if (hooks.length > 0) habitsByHooks.set(text, shared)
    habits = { givesDefaults: false, refusesTags: false, hasHooks: hooks.length > 0, shared }
    this.habits.set(`${model}.${operation}`, habits)
    return habits
  }

  /** The facts of a client that a call was forwarded to, if it has been used with us. */
  ofExtensions(extensions: object): ClientFacts | undefined {
    return factsByClient.get(extensions)
  }

  /** Whether its driver is known to take and give the same values in raw SQL as in Prisma's own. */
  get takesRawSql(): boolean {
    const { _engineConfig: engine, _clientVersion: version } = this.internals
    return !!version?.startsWith('7.') && RAW_ADAPTERS[engine?.adapter?.adapterName ?? ''] === this.provider
  }

  /** The PostgreSQL schema of tables that name none. */
  get defaultSchema(): string {
    return this.internals._engineConfig?.adapter?.options?.schema ?? 'public'
  }

  /** The request that `$queryRawUnsafe` would make, built by Prisma's own code and not sent. */
  async rawRequest(sql: string, values: unknown[]): Promise<Record<string, unknown>> {
    const builder = { ...this.internals, _errorFormat: 'minimal', _request: (request: unknown) => request }
    const request = await this.internals._originalClient!.$queryRawInternal.call(
      builder,
      undefined,
      '$queryRawUnsafe',
      [sql, ...values],
    )
    return { ...request, model: undefined }
  }
}

function datamodelOfText({ _engineConfig: engine }: Internals): Datamodel {
  const text = typeof engine?.inlineSchema === 'string' ? engine.inlineSchema : ''
  const datamodel = datamodelsByText.get(text) ?? new Datamodel(scanSchema(text))
  if (datamodel.definitions.size === 0) {
    throw new AssocError(
      'NO_METADATA',
      'The client carries no Prisma schema to read relations from. Check that it is a generated Prisma client. ' +
        'For a test double, pass the result of getDMMF (@prisma/internals) as configure({ client, dmmf }): ' +
        'see prisma-assoc/docs/testing.md.',
    )
  }
  datamodelsByText.set(text, datamodel)
  return datamodel
}

export function datamodelOfDmmf(dmmf: Dmmf): Datamodel {
  let datamodel = datamodelsByDmmf.get(dmmf)
  if (datamodel) return datamodel
  const given = 'datamodel' in dmmf ? dmmf.datamodel : dmmf
  const isFull = given?.models?.every?.((model) => model.fields?.every((field) => field.isList !== undefined))
  if (!isFull) {
    throw new AssocError(
      'NO_METADATA',
      `The dmmf option is not a full DMMF: ${show(dmmf)}. Prisma 7 strips the keys from Prisma.dmmf. ` +
        'Leave the option out, or pass the result of getDMMF (@prisma/internals).',
    )
  }
  datamodelsByDmmf.set(dmmf, (datamodel = new Datamodel(catalogueOf(given))))
  return datamodel
}
