import { isFunction, isRecord } from '../check-arguments.js'
import { AssocError, type AssocErrorCode } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import type { Index } from '../relations/catalogue.js'
import type { Datamodel } from '../relations/datamodel.js'
import { readDmmf, readSchemaText } from '../relations/read-datamodel.js'
import type { Dmmf } from '../types/dmmf.js'
import { type Internals, readExtensions } from './internals.js'
import { findProvider, type Provider } from '../providers.js'

const MAX_D1_PARAMETERS = 98

const PROVIDER = /^\s*provider\s*=\s*"(postgres|cockroachdb|mysql|sqlserver|sqlite|mongodb)/m
/** The Prisma versions that take `omit` without a preview feature: 6.2 and later. */
const VERSIONS_WITH_OMIT = /^(7|6\.(?![01]\.))/

const factsByClient = new WeakMap<object, ClientFacts>()

/**
 * The facts are cached by the client's list of extensions. That list is the same through any proxy, and only the
 * client's own transactions and wrappers share it.
 */
export function readFacts(client: object): ClientFacts {
  const extensions = readExtensions(client)
  return getOrCreate(factsByClient, extensions ?? client, () => new ClientFacts(client, extensions))
}

/** The property under which a client has a model. */
export function delegateName(model: string): string {
  return model.charAt(0).toLowerCase() + model.slice(1)
}

/** What loading needs to know about one client. The facts are copied once, since reads of a client pass proxies. */
export class ClientFacts {
  readonly provider: Provider
  readonly maxParameters: number
  /** Whether the driver adapter is known to take and give the same values in raw SQL as in Prisma's own queries. */
  readonly takesRawSql: boolean
  /** Whether `findMany` is known to page an included list in memory, even where it finds one row. */
  readonly pagesChildrenInMemory: boolean
  /** Whether the driver adapter takes the type of a computed or unknown column from the result's first row. */
  readonly typesByFirstRow: boolean
  /** Whether Prisma matches included rows to their parents by id, even where a foreign key would do. */
  readonly includesById: boolean
  /** An object that is the same for a `PrismaClient` and for all clients that were extended from it. */
  readonly origin: object
  readonly takesOmit: boolean
  /** Prisma's version, or empty if it is not known. */
  readonly version: string
  /** Whether the schema's relations are foreign keys in the database, and not only emulated by Prisma. */
  readonly hasForeignKeys: boolean
  private readonly schema: string
  private readonly previews: unknown
  private readonly omitted: Internals['_globalOmit']
  private readonly isPrisma8: boolean
  private readonly hidesExtensions: boolean
  private readonly indexes = new Map<string, Index[]>()
  private ownDatamodel: Datamodel | undefined

  constructor(
    client: object,
    private readonly extensions: Internals['_extensions'] | undefined,
  ) {
    const { _activeProvider, _clientVersion, _previewFeatures, _globalOmit, _engineConfig } =
      client as Internals
    // A deep mock has a function under every name.
    const engineConfig = isRecord(_engineConfig) ? _engineConfig : undefined
    const version = typeof _clientVersion === 'string' ? _clientVersion : ''
    const adapterName = String(engineConfig?.adapter?.adapterName)
    this.schema = typeof engineConfig?.inlineSchema === 'string' ? engineConfig.inlineSchema : ''
    this.provider = readProvider(_activeProvider, this.schema)
    this.maxParameters = adapterName.includes('adapter-d1') ? MAX_D1_PARAMETERS : this.provider.maxParameters
    this.takesRawSql = version.startsWith('7.') && this.provider.rawAdapters.includes(adapterName)
    this.pagesChildrenInMemory = version.startsWith('7.')
    this.typesByFirstRow = /adapter-(better-sqlite3|libsql)$/.test(adapterName)
    this.includesById = /^[56]\./.test(version)
    this.origin = engineConfig ?? this
    this.previews = _previewFeatures
    this.omitted = isRecord(_globalOmit) ? _globalOmit : undefined
    this.takesOmit = VERSIONS_WITH_OMIT.test(version) || this.hasPreview('omitApi')
    this.version = version
    this.hasForeignKeys = this.schema !== '' && !/^\s*relationMode\s*=\s*"prisma"/m.test(this.schema)
    this.isPrisma8 = !extensions && isPrisma8Client(client)
    this.hidesExtensions = !extensions && !!version && isFunction((client as Internals).$queryRawUnsafe)
  }

  datamodel(dmmf: Dmmf | undefined): Datamodel {
    if (this.isPrisma8) throw useEntryForPrisma8('NO_METADATA')
    if (dmmf) return readDmmf(dmmf)
    this.ownDatamodel ??= readSchemaText(this.schema)
    return this.ownDatamodel
  }

  hasPreview(feature: string): boolean {
    return Array.isArray(this.previews)
      ? this.previews.includes(feature)
      : this.schema.includes(`"${feature}"`)
  }

  omitsGlobally(model: string, field: string): boolean {
    return this.omitted?.[delegateName(model)]?.[field] === true
  }

  /** The list is empty if the client carries no schema. */
  modelNames(): Iterable<string> {
    return /^\s*model\s/m.test(this.schema) ? this.datamodel(undefined).definitions.keys() : []
  }

  /** The model's indexes, as the schema declares them. */
  listIndexes(model: string): Index[] {
    return getOrCreate(this.indexes, model, () => {
      const entry = this.schema ? this.datamodel(undefined).definitions.get(model) : undefined
      return entry?.readIndexes?.() ?? []
    })
  }

  /** The fields that result extensions add to a model's rows, with the columns that each needs. */
  listComputedFields(model: string): Record<string, { needs: string[] }> | undefined {
    return this.extensions?.getAllComputedFields(model)
  }

  /** These facts for rows that have not passed through result extensions yet, so that no field is overridden. */
  beneathExtensions(): ClientFacts {
    return Object.assign(Object.create(this) as ClientFacts, { overrides: () => false })
  }

  /** Whether a result extension may put a value of its own in place of the column's. */
  overrides(model: string, field: string): boolean {
    return this.hidesExtensions || Object.hasOwn(this.listComputedFields(model) ?? {}, field)
  }
}

function readProvider(active: unknown, schema: string): Provider {
  const name = typeof active === 'string' ? active : PROVIDER.exec(schema)?.[1]
  return findProvider(name ?? 'unknown')
}

/** A Prisma 8 transaction's client has no `contract`, but has `toSql`. A deep mock has a function as its `orm`. */
export function isPrisma8Client(client: object): boolean {
  if (!('orm' in client) || !isRecord(client.orm)) return false
  return 'contract' in client || 'toSql' in client
}

export function useEntryForPrisma8(code: AssocErrorCode): AssocError {
  return new AssocError(
    code,
    "This is a Prisma 8 client, which has an entry point of its own: import { createAssoc } from 'prisma-assoc/v8'. " +
      'It loads relations, but merges no plain calls. See prisma-assoc/docs/prisma-8.md.',
  )
}
