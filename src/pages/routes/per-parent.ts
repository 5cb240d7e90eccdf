import { keyFilterOf, shapeOf } from '../../queries/owners.js'
import type { Route } from '../page-job.js'

/** A query for each owner, which is right by definition. */
export const perParent: Route = ({ database, relation, owners, args }) => {
  const shape = shapeOf(database, relation)
  return Promise.all(owners.map((owner) => database.rows(args, keyFilterOf(shape, relation, owner))))
}
