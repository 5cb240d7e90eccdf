import { narrow, readTogether, type Route } from '../page-job.js'

/** For a cursor that gives rows only to the parent of its own row: finds that parent, and leaves it out. */
export const cursorOwner: Route = async (job) => {
  const { shares } = await readTogether(job, narrow({ ...job.args, take: 1 }, job.relation.target))
  return shares.map((rows) => (rows?.length === 0 ? rows : undefined))
}
