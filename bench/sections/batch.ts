import DataLoader from 'dataloader'
import { batch } from 'prisma-assoc'
import { assertSameAnswers, race, report } from '../measure.js'

const keys = Array.from({ length: 100_000 }, (_, n) => n)
const pairs = async (keys) => keys.map((key) => [key, key * 2])
const values = async (keys) => keys.map((key) => key * 2)
const jobs = {
  ours: () => Promise.all(keys.map((key) => batch(key, pairs))),
  dataLoader() {
    const loader = new DataLoader(values)
    return Promise.all(keys.map((key) => loader.load(key)))
  },
}
assertSameAnswers({ ours: await jobs.ours(), dataLoader: await jobs.dataLoader() })
report(await race(jobs))
