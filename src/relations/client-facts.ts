// Every read of a Prisma client's private fields is in this file.
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { Datamodel } from './datamodel.js'
import { catalogueOf, type Dmmf } from './dmmf.js'
import { scanSchema } from './scan-schema.js'

interface ExtensionList {
  getAllQueryCallbacks(model: string, operation: string): unknown[]
  getAllComputedFields(model: string): Record<string, unknown> | undefined
  getAllModelExtensions(model: string): Record<string, unknown> | undefined
  readonly head?: ExtensionList
  readonly previous?: ExtensionList
}

interface Internals {
  readonly _activeProvider?: string
  readonly _clientVersion?: string
  readonly _previewFeatures?: string[]
  readonly _globalOmit?: Record<string, Record<string, unknown> | undefined>
  readonly _extensions?: ExtensionList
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

const factsByClient = new WeakMap<object, ClientFacts>()
const datamodelsByText = new Map<string, Datamodel>()
const datamodelsByDmmf = new WeakMap<object, Datamodel>()

export function factsOf(client: object): ClientFacts {
  let facts = factsByClient.get(client)
  if (!facts) factsByClient.set(client, (facts = new ClientFacts(client)))
  return facts
}

/** The property under which a client has a model. */
export function delegateName(model: string): string {
  return model[0]!.toLowerCase() + model.slice(1)
}

/** What loading needs to know about one client. */
export class ClientFacts {
  readonly provider: string
  readonly maxParameters: number
  private readonly internals: Internals
  private ownDatamodel: Datamodel | undefined

  constructor(readonly client: object) {
    // Copied once, since every read of a client goes through its proxies.
    const { _activeProvider, _clientVersion, _previewFeatures, _globalOmit, _extensions, _engineConfig } =
      client as Internals
    this.internals = {
      _activeProvider,
      _clientVersion,
      _previewFeatures,
      _globalOmit,
      _extensions,
      _engineConfig,
    }
    const { _activeProvider: provider = 'unknown', _engineConfig: engine } = this.internals
    this.provider = provider === 'postgres' ? 'postgresql' : provider
    const isD1 = engine?.adapter?.adapterName?.includes('adapter-d1')
    this.maxParameters = isD1 ? MAX_D1_PARAMETERS : (MAX_PARAMETERS[this.provider] ?? MAX_PARAMETERS.sqlite!)
  }

  datamodel(dmmf: Dmmf | undefined): Datamodel {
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
    const computed = this.internals._extensions?.getAllComputedFields(model)
    return computed !== undefined && Object.hasOwn(computed, field)
  }

  /** Whether every extension that hooks or replaces one of the two operations does so to the other too. */
  treatsAlike(model: string, operation: string, other: string): boolean {
    const replaced = this.internals._extensions?.getAllModelExtensions(model)
    if (replaced?.[operation] || replaced?.[other]) return false
    for (let list = this.internals._extensions?.head; list; list = list.previous) {
      const { previous } = list
      const own = list
      const hooks = (name: string): boolean =>
        countHooks(own, model, name) > countHooks(previous, model, name)
      if (hooks(operation) !== hooks(other)) return false
    }
    return true
  }

  /**
   * The PostgreSQL schema in which raw SQL sees the very rows that `findMany` on this model would.
   * Nothing if that cannot be shown: an extension stands in the way of either, or the driver is not known.
   */
  rawSchemaFor(model: string): string | undefined {
    const { _extensions: extensions, _engineConfig: engine, _clientVersion: version } = this.internals
    const known =
      this.provider === 'postgresql' &&
      version?.startsWith('7.') &&
      engine?.adapter?.adapterName === '@prisma/adapter-pg'
    if (!known || !extensions) return undefined
    const extended =
      countHooks(extensions, model, 'findMany') > 0 ||
      extensions.getAllQueryCallbacks('$none', '$queryRawUnsafe').length > 0 ||
      extensions.getAllModelExtensions(model)?.findMany
    return extended ? undefined : (engine.adapter?.options?.schema ?? 'public')
  }
}

function countHooks(list: ExtensionList | undefined, model: string, operation: string): number {
  return list?.getAllQueryCallbacks(delegateName(model), operation).length ?? 0
}

function datamodelOfText({ _engineConfig: engine }: Internals): Datamodel {
  const text = typeof engine?.inlineSchema === 'string' ? engine.inlineSchema : ''
  const datamodel = datamodelsByText.get(text) ?? new Datamodel(scanSchema(text))
  if (datamodel.definitions.size === 0) {
    throw new AssocError(
      'NO_METADATA',
      'The client carries no Prisma schema to read relations from. Check that it is a generated Prisma client, ' +
        'or pass the result of getDMMF (@prisma/internals) as configure({ client, dmmf }).',
    )
  }
  datamodelsByText.set(text, datamodel)
  return datamodel
}

function datamodelOfDmmf(dmmf: Dmmf): Datamodel {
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
