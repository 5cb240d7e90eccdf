import type { GraphQLSchema } from 'graphql'
import { isThenable } from '../../check-arguments.js'
import { AssocError, warn } from '../../errors.js'
import { type Config, resolveClient } from '../../loading/config.js'
import { listNames } from '../../nearest-name.js'
import type { Datamodel } from '../../relations/datamodel.js'
import { listDatamodels, readDmmf } from '../../relations/read-datamodel.js'
import type { AssocSchemaOptions } from '../../types/options.js'
import { type FieldResolver, known } from '../known-resolvers.js'
import { NOT_SUPPLIED, readSupplied } from '../parents.js'
import { resolveAssoc, resolveConnection } from '../fields/relation-fields.js'
import { getNamedType, is } from '../type-kinds.js'
import type { FieldConfig } from './copy-schema.js'
import { checkFit, findNodeType, mayBeRelation, mayHoldJson } from './field-fit.js'

export const PAGING = ['first', 'after', 'last', 'before']

/** A field with no resolver. */
interface UnresolvedField {
  readonly type: string
  readonly name: string
  readonly field: FieldConfig
}

/**
 * Wires fields once there is a client to read the relations from, which may not be until a request brings one.
 * Until then each field that may be a relation has a stand-in resolver.
 */
export class Wiring {
  /** Whether the schema has a field of ours, or a field that was offered to `wire`. */
  hasWork = false
  private datamodel: Datamodel | undefined
  private readonly waiting = new Map<FieldResolver, UnresolvedField>()
  /** Fields that will not be wired, but may call for a warning once there is a client. */
  private readonly scalars: UnresolvedField[] = []
  /** The wired fields for which `wire` gave true, and those for which it gave no answer. */
  private readonly allowed: string[] = []
  private readonly unanswered: string[] = []
  private readonly decided = new Map<FieldResolver, FieldResolver>()

  constructor(
    private readonly config: () => Config,
    private readonly schema: GraphQLSchema,
    private readonly models: Map<string, string>,
    private readonly wire: AssocSchemaOptions['wire'],
  ) {
    let datamodel: Datamodel | undefined
    try {
      datamodel = this.read()
    } catch {
      // There is no client yet, or none outside a request. If a request has no client either, its fields report why.
    }
    if (datamodel) this.use(datamodel)
  }

  chooseResolver(unresolved: UnresolvedField): FieldResolver | undefined {
    if (this.datamodel) return this.wireField(this.datamodel, unresolved)
    if (mayHoldJson(unresolved.field.type)) this.scalars.push(unresolved)
    if (!mayBeRelation(unresolved.field.type)) return undefined
    const standIn: FieldResolver = (parent, args, context, info) => {
      let failure: { error: unknown } | undefined
      try {
        if (!this.datamodel) this.decide(context)
      } catch (error) {
        // A request that needs no relation may well have no client.
        if (this.looksLikeRelation(unresolved)) failure = { error }
      }
      const wired = this.decided.get(standIn)
      if (wired) return wired(parent, args, context, info)
      const value = readSupplied(parent, { name: unresolved.name, givesRows: true }, args, context, info)
      if (failure && (value === NOT_SUPPLIED || this.config().force)) throw failure.error
      return value === NOT_SUPPLIED ? undefined : value
    }
    known.undecided.add(standIn)
    this.waiting.set(standIn, unresolved)
    return standIn
  }

  /** Decides the stand-ins if this context has a client, so that lookahead knows the wired fields. */
  readonly prepare = (context: unknown): void => {
    try {
      if (!this.datamodel) this.decide(context)
    } catch {
      // The stand-ins meet the same error, and report it.
    }
  }

  /** Called once all fields have been seen. */
  finish(): void {
    if (this.allowed.length > 0 && this.unanswered.length > 0) {
      warn(
        'WIRED_BY_DEFAULT',
        `prisma-assoc: the option "wire" gave true for some fields, but no answer for ${this.unanswered.join(', ')}. ` +
          'Those are wired too, and so readable. To leave a field alone, return false, as with "?? false".',
      )
    }
    if (this.hasWork || (!this.datamodel && this.waiting.size > 0)) return
    warn(
      'NOTHING_WIRED',
      'prisma-assoc: assocSchema found no relation field without a resolver, so it saves no query. Remove those ' +
        'resolvers, name the fields in the option "resolvers", map types to models with "models", or keep your ' +
        'resolvers and use autobatchClient.',
    )
  }

  /** The resolver for a field that is named after a relation and has its type. `undefined` for any other field. */
  private wireField(datamodel: Datamodel, { type, name, field }: UnresolvedField): FieldResolver | undefined {
    const findModelName = (type: string): string | undefined => this.findModelName(datamodel, type)
    const model = findModelName(type)
    if (model === undefined) return undefined
    const relation = datamodel.model(model).relationFields.get(name)
    if (!relation) return undefined
    const fit = checkFit({ schema: this.schema, datamodel, findModelName }, field.type, relation)
    if (fit.as === 'other') {
      if (fit.advice) warn('NOT_WIRED', `prisma-assoc: ${type}.${name} is not wired, since ${fit.advice}`)
      this.hasWork ||= !!fit.advice
      return undefined
    }
    this.hasWork = true
    if (!this.askWire(type, name, model)) return undefined

    const isPaged = fit.as === 'connection'
    const others = Object.keys(field.args ?? {}).filter((argument) => !(isPaged && PAGING.includes(argument)))
    const createResolver = isPaged ? resolveConnection : resolveAssoc
    if (others.length === 0) return createResolver(this.config, name, { model }, true)
    const quoted = listNames(others.map((argument) => `"${argument}"`))
    const callName = isPaged ? 'resolveConnection' : 'resolveAssoc'
    throw new AssocError(
      'INVALID_ARGUMENT',
      `assocSchema cannot wire ${type}.${name}, since it does not know what to do with ${quoted}. ` +
        `Give the field a resolver, such as ${callName}('${name}', { preloadOpts: (args) => ({ ... }) }).`,
    )
  }

  /** Whether the option `wire` lets a field be wired, as any answer but `false` does. */
  private askWire(type: string, name: string, model: string): boolean {
    const verdict: unknown = this.wire?.({ type, field: name, model, relation: name })
    if (verdict === false) return false
    if (isThenable(verdict)) {
      verdict.then(undefined, () => {})
      throw new AssocError(
        'INVALID_ARGUMENT',
        'The option "wire" of assocSchema gave a promise. It must answer at once.',
      )
    }
    const wired = verdict ? this.allowed : this.unanswered
    wired.push(`${type}.${name}`)
    return true
  }

  private findModelName(datamodel: Datamodel, type: string): string | undefined {
    return this.models.get(type) ?? (datamodel.definitions.has(type) ? type : undefined)
  }

  /** With no client to ask, other clients' schemas may tell. Failing that, a type with an id counts as rows. */
  private looksLikeRelation({ type, name, field }: UnresolvedField): boolean {
    const model = this.models.get(type) ?? type
    const others = listDatamodels()
    if (others.length > 0)
      return others.some(
        (other) => other.definitions.has(model) && other.model(model).relationFields.has(name),
      )
    const named = getNamedType(field.type)
    return !is('GraphQLObjectType', named) || !!findNodeType(named) || 'id' in named.getFields()
  }

  private read(request?: { context: unknown }): Datamodel {
    const config = this.config()
    return config.dmmf ? readDmmf(config.dmmf) : resolveClient(config, {}, request).facts.datamodel(undefined)
  }

  private use(datamodel: Datamodel): void {
    for (const name of this.models.values()) datamodel.model(name)
    this.datamodel = datamodel
  }

  private decide(context: unknown): void {
    const datamodel = this.read({ context })
    this.use(datamodel)
    for (const unresolved of this.scalars) this.wireField(datamodel, unresolved)
    for (const [standIn, unresolved] of this.waiting) {
      try {
        const resolver = this.wireField(datamodel, unresolved)
        const spec = resolver && known.specs.get(resolver)
        if (spec) {
          known.specs.set(standIn, spec)
          this.decided.set(standIn, resolver)
        } else known.plain.add(standIn)
      } catch (error) {
        this.decided.set(standIn, () => Promise.reject(error))
      }
    }
    if (this.waiting.size > 0) this.finish()
  }
}
