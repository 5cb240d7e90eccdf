import { createAssoc } from 'prisma-assoc'
import { softDeleting } from '../data.js'
import { assertSameAnswers, peakHeaps, race, report } from '../measure.js'
import { connectPages } from '../page-data.js'

const [provider, url] = process.argv.slice(2)
const prisma = await connectPages(provider, url)
const parentsFrom = (first, length) => Array.from({ length }, (_, n) => ({ id: first + n }))
const SHAPES = { '20 × 20,000': parentsFrom(1, 20), '200 × 1,000': parentsFrom(101, 200) }
const CLIENTS = {
  'bare client': [prisma, {}],
  'soft-delete extension': [softDeleting(prisma), {}],
  '`contains` filter': [prisma, { title: { contains: 'ild' } }],
  'filter on a relation': [prisma, { parent: { active: true } }],
  'filter with no translation': [prisma, { parent: { isNot: { active: false } } }],
}

const results = []
for (const [shape, parents] of Object.entries(SHAPES)) {
  for (const [kind, [client, where]] of Object.entries(CLIENTS)) {
    let route
    const preloadOpts = { where, orderBy: { createdAt: 'desc' }, take: 3 }
    const load = (config) => {
      const { loadAssoc } = createAssoc({ client, ...config })
      return () =>
        Promise.all(parents.map((parent) => loadAssoc(parent, 'children', { model: 'Parent', preloadOpts })))
    }
    const jobs = {
      ours: load(),
      perParent: () =>
        Promise.all(
          parents.map(({ id }) =>
            client.child.findMany({ ...preloadOpts, where: { ...where, parentId: id } }),
          ),
        ),
    }
    assertSameAnswers({
      ours: await load({ onBatch: (event) => (route = event.route) })(),
      perParent: await jobs.perParent(),
    })
    results.push({
      provider,
      shape,
      kind,
      route,
      ms: await race(jobs, { seconds: 0.7 }),
      heap: await peakHeaps(jobs, 3),
    })
  }
}
report(results)
