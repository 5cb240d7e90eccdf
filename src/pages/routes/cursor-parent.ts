import { isPlainObject } from '../../batching/values/value-kinds.js'
import { withFilter } from '../../queries/where.js'
import { narrow, readTogether, type Route } from '../page-job.js'

/** For a cursor that gives rows only to the parent of its own row: finds that parent, and leaves it out. */
export const cursorParent: Route = async (job) => {
  const { target } = job.relation
  const { where, cursor = {} } = job.args
  // A composite unique key stands under a name of its own, which a plain filter does not know.
  const isCompoundKey = (name: string): boolean =>
    !target.columns.has(name) && !target.relationFields.has(name) && !/^(AND|NOT)$/.test(name)
  const own = Object.entries(cursor).map(([name, value]) =>
    isPlainObject(value) && isCompoundKey(name) ? value : { [name]: value },
  )
  const { byParent } = await readTogether(job, narrow({ where: withFilter(where, ...own) }, target))
  return byParent.map((rows) => (rows?.length === 0 ? rows : undefined))
}
