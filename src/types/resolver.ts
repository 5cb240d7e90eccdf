import type { GraphQLResolveInfo } from 'graphql'

/** A parent, arguments or a context that nobody has annotated. Its fields can be read and passed on. */
export type Untyped = Record<string, never>

/** What was not annotated is accepted from any caller. */
type Accepted<T> = T | (Untyped extends T ? (T extends Untyped ? unknown : never) : never)

/**
 * A plain GraphQL resolver. It answers synchronously when it can.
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
  /** Present only when the query selects it. */
  totalCount: number
}
