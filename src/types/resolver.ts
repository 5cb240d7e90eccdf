import type { GraphQLResolveInfo } from 'graphql'

/** The type of a parent, arguments or context that the user has not annotated. Any field can be read and passed on. */
export type Untyped = Record<string, never>

/** `T`, or `unknown` if `T` is `Untyped`, so that a parameter with no annotation accepts any value. */
type Accepted<T> = T | (Untyped extends T ? (T extends Untyped ? unknown : never) : never)

/**
 * A plain GraphQL resolver, which returns a value instead of a promise when it has no query to wait for.
 *
 * @example
 * const user: Resolver<object, unknown, unknown, unknown> = resolveAssoc('user')
 */
export type Resolver<Parent, Args, Context, Result> = (
  parent: Accepted<Parent>,
  args: Accepted<Args>,
  context: Accepted<Context>,
  info: GraphQLResolveInfo,
) => Result | Promise<Result>

/** Federation's `__resolveReference`. */
export type ReferenceResolver<Reference, Context, Result> = (
  reference: Reference,
  context: Accepted<Context>,
  ...info: unknown[]
) => Promise<Result>

/**
 * What `resolveConnection` resolves to.
 *
 * @example
 * const titles = (page: Connection<Post>) => page.nodes.map((post) => post.title)
 */
export interface Connection<Node> {
  edges: { cursor: string; node: Node }[]
  nodes: Node[]
  pageInfo: {
    hasNextPage: boolean
    hasPreviousPage: boolean
    startCursor: string | null
    endCursor: string | null
  }
  /** Present only when the GraphQL query selects `totalCount`. */
  totalCount: number
}
