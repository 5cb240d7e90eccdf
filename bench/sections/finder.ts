// What the process holds at the end of a job whose calls all come from one path.
import { getHeapStatistics } from 'node:v8'
import { autobatchClient, findNPlusOne } from 'prisma-assoc'
import { connect } from '../data.js'
import { report } from '../measure.js'

const db = autobatchClient(await connect())
const used = () => (gc(), getHeapStatistics().used_heap_size / 2 ** 20)
const burst = async (length) =>
  void (await Promise.all(
    Array.from({ length }, (_, id) => db.user.findUnique({ where: { id: id % 2000 } })),
  ))

/** The whole process's heap, since what the job adds is too little to measure alone. */
const heapAfter = async (length) => (await findNPlusOne(() => burst(length).then(used))).result
await heapAfter(10_000)
report({ few: await heapAfter(10_000), many: await heapAfter(100_000) })
