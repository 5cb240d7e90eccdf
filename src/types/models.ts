// Reads models and relations off the type of a generated client. Each delegate, such as `prisma.user`, carries its
// model's payload (`P`), which lists the columns and relations. `L` is a `Link`.
import type { Prisma } from '@prisma/client/extension'
import type { AnyClient } from './options.js'

interface Payload {
  name: string
  objects: object
  scalars: object
}

type PayloadOf<Delegate> = Delegate extends { [key: symbol]: { types: { payload: infer P extends Payload } } }
  ? P
  : never

/** The payloads of all the client's models. */
export type Models<Client> = PayloadOf<Client[Exclude<keyof Client, symbol | `$${string}`>]>
/**
 * The client that types a call: `Bound`, from `Register` or `createAssoc`, or else `Own`, from the call's `client`
 * option.
 */
export type ClientOf<Bound, Own> = unknown extends Bound ? Own : Bound
/** The type of a call's `client` option. `Own` is inferred from the option only if no client is bound. */
export type ClientOption<Bound, Own> = unknown extends Bound ? Own : AnyClient
export type ModelName<Client> = Models<Client>['name']
export type Named<Client, Name> = PayloadOf<DelegateOf<Client, Name>>
// `Delegate` is inferred, not indexed. With an index, the compiler would work through every model while `Name` is
// still generic.
type DelegateOf<Client, Name> = Name extends string
  ? Client extends Record<Uncapitalize<Name>, infer Delegate>
    ? Delegate
    : never
  : never

type Fitting<P, Fields> = P extends Payload
  ? [Fields] extends [keyof P['scalars'] | keyof P['objects']]
    ? P
    : never
  : never
type Whole<P, Fields> = P extends Payload ? (keyof P['scalars'] extends Fields ? P : never) : never
type FieldsOf<P> = P extends Payload ? keyof P['scalars'] | keyof P['objects'] : never
type Or<A, B> = [A] extends [never] ? B : A

/**
 * The models that a record could belong to: `Model` if given, else the record's `__typename`, else the models that
 * its fields fit.
 */
export type Candidates<Client, Parent, Model> = [Model] extends [never]
  ? Parent extends { __typename: infer Name extends ModelName<Client> }
    ? Named<Client, Name>
    : Fitting<Models<Client>, keyof Parent> extends infer Fits
      ? [Fits] extends [never]
        ? Or<
            Fitting<Models<Client>, keyof Parent & FieldsOf<Models<Client>>>,
            Or<Whole<Models<Client>, keyof Parent>, Models<Client>>
          >
        : Fits
      : never
  : Named<Client, Model>

type Typed<Client, Parent> = Parent extends { __typename?: infer Name extends ModelName<Client> }
  ? '__typename' extends keyof Parent
    ? Named<Client, Name>
    : never
  : never
type Fits<Client, Parent> = Fitting<Models<Client>, keyof Parent & FieldsOf<Models<Client>>>
type Having<P, Name> = P extends Payload ? (Name extends keyof P['objects'] ? P : never) : never

/**
 * The models that a resolver's parent could belong to. A parent's type is often part of a row plus the application's
 * own fields, so only a `__typename` or a whole row rules a model out.
 */
export type PossibleModels<Client, Parent> = Parent extends unknown
  ? string extends keyof Parent
    ? Models<Client>
    : [keyof Parent] extends [never]
      ? Models<Client>
      : Or<
          Typed<Client, Parent>,
          [Whole<Fits<Client, Parent>, keyof Parent>] extends [never] ? Models<Client> : Fits<Client, Parent>
        >
  : never

/** Of the possible models that have the relation `Name`, the models that fit the parent's fields best. */
export type LikelyModels<Client, Parent, Name> = Parent extends unknown
  ? Having<PossibleModels<Client, Parent>, Name> extends infer All
    ? string extends keyof Parent
      ? All
      : Fitting<All, keyof Parent & FieldsOf<All>> extends infer Near
        ? Or<Whole<Near, keyof Parent>, Or<Near, Or<Whole<All, keyof Parent>, All>>>
        : never
    : never
  : never

/** A key of `loadBy`. A whole number may be given as its decimal string. */
export type ColumnValues<P> = P extends Payload
  ? { [Name in keyof P['scalars']]?: KeyValue<P['scalars'][Name]> | null }
  : never
type KeyValue<Value> = Value extends string | boolean | null
  ? Value
  : Value extends number
    ? Value | string
    : Value | string | number

type RequiredNames<Fields> = {
  [Name in keyof Fields]-?: object extends Pick<Fields, Name> ? never : Name
}[keyof Fields]
type Present<Names> = Record<Names & PropertyKey, NonNullable<unknown> | null>

/**
 * An object with all the columns of one unique key. Prisma's `where` for `findUnique` has one arm per key, and nests
 * a composite key's columns under the key's name.
 */
export type UniqueKey<Client, Model> =
  Prisma.Args<DelegateOf<Client, Model>, 'findUnique'> extends { where: infer Where }
    ? Where extends unknown
      ? RequiredNames<Where> extends infer Name
        ? Name extends keyof Where
          ? Name extends keyof Named<Client, Model>['scalars']
            ? Present<Name>
            : Present<keyof NonNullable<Where[Name]>> | Pick<Where, Name>
          : never
        : never
      : never
    : never

export type RelationName<P> = P extends Payload ? keyof P['objects'] & string : never

/**
 * What the relation `Name` of `P` leads to: a payload, a list of payloads, or a payload or null. The outer condition
 * is always true. It keeps the compiler from working through every model before `P` and `Name` are known.
 */
export type Link<P, Name> = [P, Name] extends [infer Holder, infer Known]
  ? Holder extends Payload
    ? Holder['objects'][Known & keyof Holder['objects']]
    : never
  : never
type TargetName<L> = L extends readonly (infer Item)[]
  ? TargetName<Item>
  : L extends Payload
    ? L['name']
    : never
type Target<Client, L> = DelegateOf<Client, TargetName<L>>

type ArgumentName =
  'where' | 'orderBy' | 'select' | 'include' | 'omit' | 'take' | 'skip' | 'cursor' | 'distinct'
export type Only<Args, Names> = Args extends unknown ? Pick<Args, keyof Args & Names> : never

type Caching<Client> = '$accelerate' extends keyof Client
  ? { cacheStrategy?: { ttl?: number; swr?: number; tags?: string[] } }
  : unknown

/** GraphQL gives `null` for an empty argument, and the loaders treat `null` as absent. */
type OrNull<Args> = Args extends unknown ? { [Name in keyof Args]: Args[Name] | null } : never

export type Arguments<Client, L> = OrNull<
  Only<Prisma.Args<Target<Client, L>, 'findMany'> & Caching<Client>, ArgumentName | 'cacheStrategy'>
>
export type AggregateArguments<Client, L> = Only<
  Prisma.Args<Target<Client, L>, 'aggregate'>,
  '_count' | '_sum' | '_avg' | '_min' | '_max'
>
export type Aggregated<Client, L, Args> = Prisma.Result<Target<Client, L>, Args, 'aggregate'>

/** Refuses names that `Shape` does not have, at any depth. */
export type Exactly<Given, Shape> = Prisma.Exact<Given, Shape>

/** The columns that the client's global `omit` hides, which only the delegate's own signatures know. */
type HiddenBy<Delegate> = Delegate extends { findFirstOrThrow(): PromiseLike<infer Default> }
  ? Exclude<keyof PayloadOf<Delegate>['scalars'], keyof Default>
  : never
type Restored<Args> = Args extends { select: infer Select extends object }
  ? keyof Select
  : Args extends { omit: infer Omitted }
    ? keyof Omitted
    : never
type Without<Fields, Names> = [Names] extends [never] ? Fields : Omit<Fields, Names & PropertyKey>

export type Row<Client, L, Args> =
  Target<Client, L> extends infer Delegate
    ? Delegate extends unknown
      ? Without<
          Prisma.Result<Delegate, Args, 'findFirstOrThrow'>,
          Exclude<HiddenBy<Delegate>, Restored<Args>>
        >
      : never
    : never

/** The result of loading a link: a list, a row or null. A `where` can hide even a required row. */
export type Related<Client, L, Args> = L extends readonly unknown[]
  ? Row<Client, L, Args>[]
  : L extends null
    ? null
    : Row<Client, L, Args> | (Args extends { where: object } ? null : never)

/**
 * Prisma's `include`, with every argument allowed on every relation. The condition delays the work until `P` is
 * known.
 */
export type Include<Client, P> = [P] extends [infer Known] ? IncludeOf<Client, Known> : never
type IncludeOf<Client, P> = {
  [Name in RelationName<P>]?: boolean | Arguments<Client, Link<P, Name>>
} & {
  _count?:
    | boolean
    | {
        select?:
          { [Name in RelationName<P>]?: boolean | Only<Arguments<Client, Link<P, Name>>, 'where'> } | null
      }
}

type Wanted<Spec> = { [Name in keyof Spec]: Spec[Name] extends false | undefined ? never : Name }[keyof Spec]
export type ListName<P> = P extends Payload
  ? {
      [Name in keyof P['objects']]: P['objects'][Name] extends readonly unknown[] ? Name : never
    }[keyof P['objects']] &
      string
  : never

type Attached<Client, P, Spec, Args> = {
  -readonly [Name in Wanted<Spec>]: Name extends '_count'
    ? Record<Spec[Name] extends { select: infer Select } ? Wanted<Select> : ListName<P>, number>
    : Related<
        Client,
        Link<P, Name>,
        Spec[Name] extends object ? Omit<Args, keyof Spec[Name]> & Spec[Name] : Args
      >
}

/** The type of each record in the first argument of `preloadAssoc`, which is a record or a list. */
export type RecordsOf<Input> = NonNullable<Input extends readonly (infer Item)[] ? Item : Input>

export type Preloaded<Client, Input, Model, Spec, Args> = Input extends readonly (infer Item)[]
  ? Preloaded<Client, Item, Model, Spec, Args>[]
  : Input extends object
    ? Without<Input, keyof Input & Wanted<Spec>> &
        Attached<Client, Candidates<Client, Input, Model>, Spec, Args>
    : Input
