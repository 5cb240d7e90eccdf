import { isPlainKey } from '../../keys/column-values.js'
import type { Fields } from '../../keys/key-shape.js'
import { isLimited } from '../../queries/arguments.js'
import { buildRelationFilter, findRelationKeyShape, type ParentKeys } from '../../queries/parents.js'
import { checkFitsOneQuery } from '../../queries/parameters.js'
import { readLargeParentPage } from '../index-order.js'
import type { PageJob, Route } from '../page-job.js'

/** A query for each parent, which is right by definition. */
export const perParent: Route = (job) => {
  for (const parent of job.parents) checkFits(job, parent)
  return Promise.all(job.parents.map((parent) => queryParent(job, parent)))
}

/** A query for each parent that a scan did not reach. Such parents are likely to have many rows. */
export const perLargeParent: Route = (job) => {
  const { database, relation, parents } = job
  const fetchPage = (parent: ParentKeys): Promise<Fields[]> =>
    readLargeParentPage(database.facts, relation.target, job.args, true, (args) => {
      checkFits({ ...job, args }, parent)
      return queryParent({ ...job, args }, parent)
    })
  return Promise.all(parents.map(fetchPage))
}

function checkFits({ database, relation, args }: PageJob, parent: ParentKeys): void {
  if (args.orderBy || isLimited(args)) checkFitsOneQuery(database.sender, relation, parent, args)
}

function queryParent({ database, relation, args }: PageJob, parent: ParentKeys): Promise<Fields[]> {
  const shape = findRelationKeyShape(database, relation)
  // Prisma handles a plain value faster than an `in` list of one.
  const column = shape.onlyColumn
  const isPlain = column && isPlainKey(column) && !relation.via && parent.length === 1
  const filter = isPlain ? { [column.name]: parent[0] } : buildRelationFilter(shape, relation, parent)
  return database.rows(args, filter)
}
