// Types for paths such as 'memberships.team'. Only the steps that are written are checked, since the possible paths
// have no end. `P` is a model's payload. `L` is a link: a relation's payload, list of payloads, or payload or null.
import type { Arguments, Link, ListName, Only, RelationName } from './models.js'

type Item<L> = L extends readonly (infer Each)[] ? Each : NonNullable<L>
type NextModel<P, Step> = Item<Link<P, Step>>

export type Head<Name> = Name extends `${infer Step}.${string}` ? Step : Name

/** The valid paths that match `Name` up to its last step, or up to its first wrong step. Editors offer these paths. */
type Checked<P, Name, Before extends string> = Name extends `${infer Step}.${infer Rest}`
  ? Step extends RelationName<P>
    ? Checked<NextModel<P, Step>, Rest, `${Before}${Step}.`>
    : `${Before}${RelationName<P>}`
  : `${Before}${RelationName<P>}`

/**
 * A relation name or path of `P`. `Name` is inferred from the first arm. If `P` is `never`, another argument is
 * wrong, so any string passes. The conditional also makes an error list the valid names instead of printing
 * `Path<...>`.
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

/** The link that a name or a path leads to. The link is a list if any step is a list. */
export type End<P, Name> = [P, Name] extends [infer Known, infer Written] ? PathEnd<Known, Written> : never
type PathEnd<P, Name> = Name extends `${infer Step}.${infer Rest}`
  ? P extends unknown
    ? Joined<Link<P, Step>, PathEnd<NextModel<P, Step>, Rest>>
    : never
  : Link<P, Name>

/** The link `L`, or its first row or null if the option `one` is true. */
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
