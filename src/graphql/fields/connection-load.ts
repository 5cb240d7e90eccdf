import type { FieldNode, GraphQLResolveInfo } from 'graphql'
import type { Load } from '../../loading/load.js'
import { connectionLoad, type PageRequest } from '../../loading/loads/connection.js'
import { collectFields, hasFragmentArguments } from '../selection-set.js'
import { exposePagingError } from './paging-errors.js'
import type { FieldQuery } from './rows-load.js'

export function buildConnectionLoad(field: FieldQuery): Load {
  try {
    return connectionLoad(field.caller.facts, field.relation, field.args, readPageRequest(field))
  } catch (error) {
    throw exposePagingError(error, field.call.info)
  }
}

export function readPageRequest({ spec: { options }, caller: { config }, call }: FieldQuery): PageRequest {
  return {
    paging: call.args ?? {},
    defaultPageSize: options.defaultPageSize ?? config.defaultPageSize,
    maxPageSize: options.maxPageSize ?? config.maxPageSize,
    // A callback may read any part of the connection.
    wants: listWants(options.callback ? undefined : call.info),
  }
}

function listWants(info: GraphQLResolveInfo | undefined): PageRequest['wants'] {
  if (!info || hasFragmentArguments(info))
    return { totalCount: true, hasPreviousPage: true, hasNextPage: true }
  const nodesNamed = (name: string, parents: readonly FieldNode[]): FieldNode[] =>
    [...collectFields(parents, undefined, info).values()]
      .flatMap(({ nodes }) => nodes)
      .filter((node) => node.name.value === name)
  const pageInfo = nodesNamed('pageInfo', info.fieldNodes)
  return {
    totalCount: nodesNamed('totalCount', info.fieldNodes).length > 0,
    hasPreviousPage: nodesNamed('hasPreviousPage', pageInfo).length > 0,
    hasNextPage: nodesNamed('hasNextPage', pageInfo).length > 0,
  }
}
