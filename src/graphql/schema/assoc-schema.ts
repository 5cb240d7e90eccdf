import type { GraphQLObjectType, GraphQLSchema } from 'graphql'
import {
  aBoolean,
  aFunction,
  anObject,
  aString,
  checkArgument,
  checkOptions,
  dropUndefined,
  isFunction,
  type Rules,
} from '../../check-arguments.js'
import { AssocError, warn } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { aClient, type Config, type Defaults, mergedConfig } from '../../loading/config.js'
import { didYouMean, listNames } from '../../nearest-name.js'
import type { AssocSchemaOptions } from '../../types/options.js'
import { type FieldResolver, findResolver, known } from '../known-resolvers.js'
import { withLookahead } from '../lookahead/own-resolver.js'
import { aSchema, findObjectType, is, isDefaultResolver } from '../type-kinds.js'
import { copySchema, type FieldConfig } from './copy-schema.js'
import { IgnoringFields, withClientWatch } from './ignored-client.js'
import { PAGING, Wiring } from './wiring.js'

interface WiringOptions extends Pick<Config, 'client' | 'prune' | 'join' | 'force' | 'refetch'> {
  readonly models?: Record<string, string>
  readonly resolvers?: Record<string, Record<string, FieldResolver>>
  readonly wire?: AssocSchemaOptions['wire']
}

const RULES: Rules = {
  client: aClient,
  prune: aBoolean,
  join: aBoolean,
  force: aBoolean,
  refetch: aBoolean,
  models: anObject,
  resolvers: anObject,
  wire: aFunction,
}

export function assocSchema(
  config: () => Config,
  schema: GraphQLSchema,
  options?: WiringOptions,
): GraphQLSchema {
  checkArgument('The first argument of assocSchema', schema, aSchema)
  checkOptions('assocSchema', options, RULES)
  const { models = {}, resolvers = {}, wire, ...rest } = options ?? {}
  checkNames(schema, models, resolvers)
  const defaults = dropUndefined(rest)
  const hasDefaults = Object.keys(defaults).length > 0
  const ignoring = new IgnoringFields()
  const findDefaults = (field: string): Defaults => ({
    config: defaults,
    onOtherClient: () => ignoring.add(field),
  })
  const wiringConfig = mergedConfig(config, (base) => ({ ...base, ...defaults }))
  const wiring = new Wiring(wiringConfig, schema, new Map(Object.entries(models)), wire)
  const roots: unknown[] = [schema.getQueryType(), schema.getMutationType()]

  const chooseResolver = (
    field: FieldConfig,
    name: string,
    type: GraphQLObjectType,
    found: FieldResolver | undefined,
  ): FieldResolver | undefined => {
    const model = findEntry(models, type.name)
    const replacement = findEntry(findEntry(resolvers, type.name), name)
    if (replacement) checkReadsArguments(`${type.name}.${name}`, field, replacement)
    const given = replacement ?? (found && (known.own.get(found) ?? found))
    // An earlier `assocSchema` has noted our resolvers, which a guard may since have wrapped.
    const noted = field.extensions?.prismaAssoc as object | undefined
    wiring.hasWork ||= isRelationResolver(given) || isRelationResolver(noted)
    if (!given || isDefaultResolver(given) || known.undecided.has(given)) {
      // A model named Subscription is the schema's subscription type too, unless the schema names another.
      const isRoot = (roots.includes(type) && model === undefined) || !!field.subscribe
      if (isRoot) return given
      return wiring.chooseResolver({ type: type.name, name, field }) ?? given
    }
    const remake = hasDefaults || model !== undefined ? known.makers.get(given) : undefined
    const resolver = remake?.(findDefaults(`${type.name}.${name}`), model) ?? given
    if (known.specs.has(resolver)) return resolver
    const watched = withClientWatch(resolver, config, defaults.client)
    const outer = findObjectType(field.type, schema) ? withLookahead(watched, wiring.prepare) : watched
    if (outer !== resolver) known.own.set(outer, resolver)
    return outer
  }

  const copy = copySchema(schema, {
    field(field, name, type) {
      const found = findResolver({ resolve: field.resolve }) as FieldResolver | undefined
      const own = chooseResolver(field, name, type, found)
      const isOurs = own && (known.specs.has(own) || known.own.has(own) || known.undecided.has(own))
      const extensions: Fields = { ...field.extensions, prismaAssoc: own }
      if (!isOurs) delete extensions.prismaAssoc
      return { ...field, resolve: withLayers(field.resolve, own) as FieldConfig['resolve'], extensions }
    },
    reference(resolver, typeName) {
      const make = known.makers.get(resolver)
      wiring.hasWork ||= !!make
      return make && hasDefaults
        ? (make(findDefaults(`${typeName}.__resolveReference`)) as typeof resolver)
        : resolver
    },
  })
  ignoring.report()
  wiring.finish()
  return copy
}

function isRelationResolver(resolver: object | undefined): boolean {
  return !!resolver && (known.makers.has(resolver) || known.undecided.has(resolver))
}

function checkReadsArguments(title: string, { args = {} }: FieldConfig, resolver: FieldResolver): void {
  const spec = known.specs.get(resolver)
  const unread = Object.keys(args).filter((name) => !(spec?.isConnection && PAGING.includes(name)))
  const mayRead = spec
    ? [spec.options.preloadOpts, spec.options.through].some(isFunction)
    : resolver.length !== 1
  if (unread.length === 0 || mayRead) return
  warn(
    'ARGUMENTS_IGNORED',
    `prisma-assoc: ${title} takes ${listNames(unread)}, but its new resolver reads no arguments. ` +
      'Pass them on, as in { preloadOpts: (args) => ({ ... }) }.',
  )
}

/** Wraps `resolver` in the layers that `autobatchSchema` had put around the field's resolver `before`. */
function withLayers(
  before: object | undefined,
  resolver: FieldResolver | undefined,
): FieldResolver | undefined {
  const layer = before && known.layers.get(before)
  return layer ? layer.wrap(withLayers(layer.inner, resolver)) : resolver
}

function findEntry<Value>(entries: Record<string, Value> | undefined, name: string): Value | undefined {
  return entries && Object.hasOwn(entries, name) ? entries[name] : undefined
}

function checkNames(schema: GraphQLSchema, models: Fields, resolvers: Fields): void {
  const refuse = (option: string, name: string, what: string, names: string[]): AssocError =>
    new AssocError(
      'INVALID_ARGUMENT',
      `The option "${option}" of assocSchema names "${name}", which is no ${what}.${didYouMean(name, names)}`,
    )
  const listFields = (option: string, name: string): string[] => {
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
    listFields('models', type)
    checkArgument(`The model of ${type}`, model, aString)
  }
  for (const [type, fields] of Object.entries(resolvers)) {
    const names = listFields('resolvers', type)
    checkArgument(`The resolvers of ${type}`, fields, anObject)
    for (const [name, resolver] of Object.entries(fields as Fields)) {
      if (!names.includes(name)) throw refuse('resolvers', name, `field of ${type}`, names)
      checkArgument(`The resolver of ${type}.${name}`, resolver, aFunction)
    }
  }
}
