import type { GraphQLResolveInfo, GraphQLScalarType } from 'graphql'
import { AssocError, brandAsAssocError } from '../../errors.js'

type ErrorClass = new (message: string, ...more: unknown[]) => Error

/**
 * A bad page size or cursor is the API client's own mistake, so the client must be told of it. Yoga masks every
 * error that is no GraphQLError, and Apollo Server reads the code from `extensions`. Other errors stay as they are.
 */
export function exposePagingError(error: unknown, info: GraphQLResolveInfo | undefined): unknown {
  if (!(error instanceof AssocError)) return error
  const { code, message } = error
  if (code !== 'INVALID_PAGE_SIZE' && code !== 'INVALID_CURSOR') return error
  const GraphQLError = findErrorClass(info)
  const extensions = { code }
  if (!GraphQLError) return Object.assign(error, { extensions })
  // graphql 15 takes the extensions only as the seventh argument, and graphql 17 ignores that argument.
  const exposed = new GraphQLError(message, undefined, undefined, undefined, undefined, undefined, extensions)
  Reflect.set(exposed, 'extensions', extensions)
  return brandAsAssocError(exposed, code)
}

/** The server's own GraphQLError, since graphql is never imported. Every schema has Boolean, which throws one. */
function findErrorClass(info: GraphQLResolveInfo | undefined): ErrorClass | undefined {
  const scalar = info?.schema?.getType('Boolean') as GraphQLScalarType | undefined
  try {
    scalar?.parseValue('')
  } catch (error) {
    if ((error as Error).name === 'GraphQLError') return (error as Error).constructor as ErrorClass
  }
  return undefined
}
