import { isFunction, isRecord } from '../../check-arguments.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { clientFor, type Config } from '../../loading/config.js'
import { listNames } from '../../nearest-name.js'
import { datamodelOfDmmf } from '../../relations/read-datamodel.js'
import type { Datamodel } from '../../relations/datamodel.js'
import { type FieldResolver, known } from '../known-resolvers.js'
import { resolveAssoc, resolveConnection } from '../resolvers.js'
import { is, isListType, namedTypeOf } from '../type-kinds.js'
import type { FieldConfig } from './copy-schema.js'
const PAGING = ['first', 'after', 'last', 'before']

/** A field with no resolver. */
export interface Vacancy {
  readonly type: string
  readonly name: string
  readonly field: FieldConfig
  /** The model that the user has named for its type. */
  readonly model: string | undefined
}

/** The resolver for a field that is named after a relation. Nothing for any other. */
function resolverFor(
  config: () => Config,
  datamodel: Datamodel,
  { type, name, field, model: named }: Vacancy,
): FieldResolver | undefined {
  const model = named ?? (datamodel.definitions.has(type) ? type : undefined)
  const relation = model === undefined ? undefined : datamodel.model(model).relationFields.get(name)
  if (!relation) return undefined
  const isPaged = relation.isList && !isListType(field.type) && isConnection(namedTypeOf(field.type))
  const others = Object.keys(field.args ?? {}).filter((argument) => !(isPaged && PAGING.includes(argument)))
  if (others.length === 0) return (isPaged ? resolveConnection : resolveAssoc)(config, name, { model })
  throw new AssocError(
    'INVALID_ARGUMENT',
    `assocSchema cannot wire ${type}.${name}, since it does not know what to do with ${listNames(others.map((argument) => `"${argument}"`))}. ` +
      `Give the field a resolver, such as ${isPaged ? 'resolveConnection' : 'resolveAssoc'}('${name}', { preloadOpts: (args) => ({ ... }) }).`,
  )
}

/** Whether a field could be a relation's, as far as the GraphQL schema alone can tell. */
function mayBeRelation({ type }: Pick<FieldConfig, 'type'>): boolean {
  const named = namedTypeOf(type)
  return !is('GraphQLEnumType', named) && !/^(ID|String|Int|Float|Boolean)$/.test(named.name)
}

function isConnection(type: unknown): boolean {
  if (!is('GraphQLObjectType', type)) return false
  const { edges, nodes, pageInfo } = type.getFields()
  return !!(edges ?? nodes) && (!!pageInfo || type.name.endsWith('Connection'))
}

/**
 * Wires fields once there is a client to read the relations from, which may not be until a request brings one.
 * Until then they have a stand-in.
 */
export class Wiring {
  private datamodel: Datamodel | undefined
  private readonly waiting = new Map<FieldResolver, Vacancy>()
  private readonly decided = new Map<FieldResolver, FieldResolver>()

  constructor(
    private readonly config: () => Config,
    private readonly models: string[],
  ) {
    try {
      this.datamodel = this.read()
    } catch {
      // There is none yet, or none outside a request. If a request has none either, its fields report why.
    }
    if (this.datamodel) this.checkModels(this.datamodel)
  }

  resolverFor(vacancy: Vacancy): FieldResolver | undefined {
    if (this.datamodel) return resolverFor(this.config, this.datamodel, vacancy)
    if (!mayBeRelation(vacancy.field)) return undefined
    const standIn: FieldResolver = (parent, args, context, info) => {
      try {
        if (!this.datamodel) this.decide(context)
      } catch (error) {
        // A request that needs no relation may well have no client.
        if (this.config().force || !isRecord(parent) || !(info.fieldName in parent)) throw error
      }
      return (this.decided.get(standIn) ?? readOwnField)(parent, args, context, info)
    }
    known.undecided.add(standIn)
    this.waiting.set(standIn, vacancy)
    return standIn
  }

  /** Decides the stand-ins if this context has a client, so that lookahead knows them. */
  readonly prepare = (context: unknown): void => {
    try {
      if (!this.datamodel) this.decide(context)
    } catch {
      // The stand-ins meet the same error, and report it.
    }
  }

  private read(request?: { context: unknown }): Datamodel {
    const config = this.config()
    return config.dmmf
      ? datamodelOfDmmf(config.dmmf)
      : clientFor(config, {}, request).facts.datamodel(undefined)
  }

  private checkModels(datamodel: Datamodel): void {
    for (const name of this.models) datamodel.model(name)
  }

  private decide(context: unknown): void {
    const datamodel = this.read({ context })
    this.checkModels(datamodel)
    for (const [standIn, vacancy] of this.waiting) {
      try {
        const resolver = resolverFor(this.config, datamodel, vacancy)
        if (!resolver) known.plain.add(standIn)
        else {
          known.specs.set(standIn, known.specs.get(resolver)!)
          this.decided.set(standIn, resolver)
        }
      } catch (error) {
        this.decided.set(standIn, () => Promise.reject(error))
      }
    }
    this.datamodel = datamodel
  }
}

const readOwnField: FieldResolver = (parent, args, context, info) => {
  const value = (parent as Fields | null | undefined)?.[info.fieldName]
  return isFunction(value) ? value.call(parent, args, context, info) : value
}
