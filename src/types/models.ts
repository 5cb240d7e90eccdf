// Reads models and relations off the type of a generated client, in which each delegate carries its model's payload.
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
/** A call's own client types it where the functions have none. */
export type ClientOf<Bound, Own> = unknown extends Bound ? Own : Bound
/** What a call's option `client` takes. */
export type ClientOption<Bound, Own> = unknown extends Bound ? Own : AnyClient
export type ModelName<Client> = Models<Client>['name']
export type Named<Client, Name> = PayloadOf<DelegateOf<Client, Name>>
// Inferred, not indexed: while Name is open, the compiler would work through every model for an index's constraint.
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

/** The models that a record can be of, by the same reasoning as at run time. */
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
 * The models that a resolver's parent can be of. Its type is often a mere part of a row with fields of the
 * application's own, so only a `__typename` or a whole row rules any out.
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

/** Of those with a relation of this name, the ones that fit best. */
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

/** Has all columns of a unique key. Prisma's own type has one arm per key, with a composite one under a name of its own. */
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
 * A payload, a list of payloads, or a payload or null. The outer test always holds, and keeps the compiler
 * from working through every model until P and Name are known.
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

/** GraphQL gives `null` for an argument that is left empty, and that counts as absent. */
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

/** A list, a row or null. A filter can hide even a required row. */
export type Related<Client, L, Args> = L extends readonly unknown[]
  ? Row<Client, L, Args>[]
  : L extends null
    ? null
    : Row<Client, L, Args> | (Args extends { where: object } ? null : never)

/** Prisma's `include`, with every argument allowed on every relation. Held back like Link. */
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

/** The records in what `preloadAssoc` is given. */
export type RecordsOf<Input> = NonNullable<Input extends readonly (infer Item)[] ? Item : Input>

export type Preloaded<Client, Input, Model, Spec, Args> = Input extends readonly (infer Item)[]
  ? Preloaded<Client, Item, Model, Spec, Args>[]
  : Input extends object
    ? Without<Input, keyof Input & Wanted<Spec>> &
        Attached<Client, Candidates<Client, Input, Model>, Spec, Args>
    : Input
