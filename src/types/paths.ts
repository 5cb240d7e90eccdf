// Paths such as 'memberships.team'. Only the steps that are written are looked at, never all that could follow.
import type { Arguments, Link, ListName, Only, RelationName } from './models.js'

type Item<L> = L extends readonly (infer Each)[] ? Each : NonNullable<L>
type NextModel<P, Step> = Item<Link<P, Step>>

export type Head<Name> = Name extends `${infer Step}.${string}` ? Step : Name

/** The path itself if it is right, and else all that is right up to its first wrong step, which editors offer. */
type Checked<P, Name, Before extends string> = Name extends `${infer Step}.${infer Rest}`
  ? Step extends RelationName<P>
    ? Checked<NextModel<P, Step>, Rest, `${Before}${Step}.`>
    : `${Before}${RelationName<P>}`
  : `${Before}${RelationName<P>}`

/**
 * The first arm is what Name is inferred from. With no models at all, the error is in some other argument. The test
 * also makes an error list the names that exist, in place of this type's.
 */
export type Path<P, Name> = [P] extends [never]
  ? string
  : | (Name & RelationName<P>)
    | ([P, Name] extends [infer Known, infer Written] ? Checked<Known, Written, ''> : never)

export type ListPath<P, Name> = [P] extends [never]
  ? string
  : | (Name & ListName<P>)
    | ([P, Name] extends [infer Known, infer Written extends `${string}.${string}`]
        ? [End<Known, Written>] extends [Exclude<End<Known, Written>, readonly unknown[]>]
          ? Exclude<Checked<Known, Written, ''>, Written>
          : Checked<Known, Written, ''>
        : ListName<P>)

type Joined<Start, Last> = Start extends readonly unknown[]
  ? Item<Last>[]
  : Start extends null
    ? Last extends readonly unknown[]
      ? Last
      : null
    : Last

/** Like Link, for a name or a path: a list if any step is one. */
export type End<P, Name> = [P, Name] extends [infer Known, infer Written] ? PathEnd<Known, Written> : never
type PathEnd<P, Name> = Name extends `${infer Step}.${infer Rest}`
  ? P extends unknown
    ? Joined<Link<P, Step>, PathEnd<NextModel<P, Step>, Rest>>
    : never
  : Link<P, Name>

/** A link under the option `one`. */
export type First<L, One> = One extends true ? Item<L> | null : L

export type Through<Client, P, Name> = [P, Name] extends [
  infer Known,
  infer Written extends `${string}.${string}`,
]
  ? Filters<Client, Known, Written>
  : undefined
type Filters<Client, P, Name> = Name extends `${infer Step}.${infer Rest}`
  ? { [Key in Step]?: Only<Arguments<Client, Link<P, Step>>, 'where'> } & Filters<
      Client,
      NextModel<P, Step>,
      Rest
    >
  : unknown
