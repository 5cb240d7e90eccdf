import type { GraphQLObjectType, GraphQLSchema } from 'graphql'
import {
  aBoolean,
  aFunction,
  anObject,
  aString,
  checkArgument,
  checkOptions,
  definedIn,
  type Rules,
} from '../../check-arguments.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { aClient, type Config, mergedConfig } from '../../loading/config.js'
import { didYouMean } from '../../nearest-name.js'
import { type FieldResolver, known, resolverAt } from '../known-resolvers.js'
import { lookingAhead } from '../lookahead/own-resolver.js'
import { aSchema, is, isDefaultResolver, objectTypeOf } from '../type-kinds.js'
import { copySchema, type FieldConfig } from './copy-schema.js'
import { Wiring } from './wiring.js'

interface Options extends Pick<Config, 'client' | 'prune' | 'force' | 'refetch'> {
  readonly models?: Record<string, string>
  readonly resolvers?: Record<string, Record<string, FieldResolver>>
}

const RULES: Rules = {
  client: aClient,
  prune: aBoolean,
  force: aBoolean,
  refetch: aBoolean,
  models: anObject,
  resolvers: anObject,
}

export function assocSchema(config: () => Config, schema: GraphQLSchema, options?: Options): GraphQLSchema {
  checkArgument('The first argument of assocSchema', schema, aSchema)
  checkOptions('assocSchema', options, RULES)
  const { models = {}, resolvers = {}, ...rest } = options ?? {}
  const defaults = definedIn(rest)
  checkNames(schema, models, resolvers)
  const wiring = new Wiring(
    mergedConfig(config, (base) => ({ ...base, ...defaults })),
    Object.values(models),
  )
  const roots: unknown[] = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()]

  const resolverOfField = (
    field: FieldConfig,
    name: string,
    type: GraphQLObjectType,
    found: FieldResolver | undefined,
  ): FieldResolver | undefined => {
    const model = entryOf(models, type.name)
    const given = entryOf(entryOf(resolvers, type.name), name) ?? (found && (known.own.get(found) ?? found))
    if (!given || isDefaultResolver(given) || known.undecided.has(given))
      return (
        (roots.includes(type) ? undefined : wiring.resolverFor({ type: type.name, name, field, model })) ??
        given
      )
    const hasDefaults = model !== undefined || Object.keys(defaults).length > 0
    const resolver = (hasDefaults && known.makers.get(given)?.(defaults, model)) || given
    return known.specs.has(resolver) || !objectTypeOf(field.type, schema)
      ? resolver
      : lookingAhead(resolver, wiring.prepare)
  }

  return copySchema(schema, {
    field(field, name, type) {
      const own = resolverOfField(
        field,
        name,
        type,
        resolverAt({ resolve: field.resolve }) as FieldResolver | undefined,
      )
      const isOurs = own && (known.specs.has(own) || known.own.has(own) || known.undecided.has(own))
      const extensions: Fields = { ...field.extensions, prismaAssoc: own }
      if (!isOurs) delete extensions.prismaAssoc
      return { ...field, resolve: withLayersOf(field.resolve, own) as FieldConfig['resolve'], extensions }
    },
  })
}

/** Puts around a resolver what `autobatchSchema` had put around the one before. */
function withLayersOf(
  before: object | undefined,
  resolver: FieldResolver | undefined,
): FieldResolver | undefined {
  const layer = before && known.layers.get(before)
  return layer ? layer.wrap(withLayersOf(layer.inner, resolver)) : resolver
}

function entryOf<Value>(entries: Record<string, Value> | undefined, name: string): Value | undefined {
  return entries && Object.hasOwn(entries, name) ? entries[name] : undefined
}

function checkNames(schema: GraphQLSchema, models: Fields, resolvers: Fields): void {
  const refuse = (option: string, name: string, what: string, names: string[]): AssocError =>
    new AssocError(
      'INVALID_ARGUMENT',
      `The option "${option}" of assocSchema names "${name}", which is no ${what}.${didYouMean(name, names)}`,
    )
  const fieldsOf = (option: string, name: string): string[] => {
    const type = schema.getType(name)
    if (is('GraphQLObjectType', type)) return Object.keys(type.getFields())
    throw refuse(
      option,
      name,
      'object type of the schema',
      Object.keys(schema.getTypeMap()).filter((other) => other !== name),
    )
  }
  for (const [type, model] of Object.entries(models)) {
    fieldsOf('models', type)
    checkArgument(`The model of ${type}`, model, aString)
  }
  for (const [type, fields] of Object.entries(resolvers)) {
    const names = fieldsOf('resolvers', type)
    checkArgument(`The resolvers of ${type}`, fields, anObject)
    for (const [name, resolver] of Object.entries(fields as Fields)) {
      if (!names.includes(name)) throw refuse('resolvers', name, `field of ${type}`, names)
      checkArgument(`The resolver of ${type}.${name}`, resolver, aFunction)
    }
  }
}
