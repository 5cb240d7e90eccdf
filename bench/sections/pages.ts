import { readReplicas } from '@prisma/extension-read-replicas'
import { createAssoc } from 'prisma-assoc'
import { softDeleting } from '../data.js'
import { assertSameAnswers, peakHeaps, race, report, timeOf } from '../measure.js'
import { connectPages, connectPages6 } from '../page-data.js'

const [provider, url] = process.argv.slice(2)
const prisma = await connectPages(provider, url)
const parentsFrom = (first, length) => Array.from({ length }, (_, n) => ({ id: first + n }))
const SHAPES = { '20 × 20,000': parentsFrom(1, 20), '200 × 1,000': parentsFrom(101, 200) }
const CLIENTS = {
  'no extension': [prisma, {}],
  'soft-delete extension': [softDeleting(prisma), {}],
  '`contains` filter': [prisma, { title: { contains: 'ild' } }],
  'filter on a relation': [prisma, { parent: { active: true } }],
  'filter with no translation': [prisma, { parent: { isNot: { active: false } } }],
  'Prisma 6': [connectPages6(provider, url), {}],
  'read replica': [prisma.$extends(readReplicas({ replicas: [await connectPages(provider, url)] })), {}],
}

const ROUNDS = 65

const results = []
for (const [shape, parents] of Object.entries(SHAPES)) {
  for (const [kind, [client, where]] of Object.entries(CLIENTS)) {
    const routes = []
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
    assertSameAnswers({ ours: await jobs.ours(), perParent: await jobs.perParent() })
    const ms = await race(jobs, { seconds: 0.5, warmUps: 20 })
    // A median hides the one batch in 65 that checks the parents' size again, so the times of that many are added up.
    const totals = { ours: 0, perParent: 0 }
    const listened = load({ onBatch: (event) => routes.push(event.route) })
    await listened()
    const isScanned = routes[0] !== 'sql'
    for (let round = 0; isScanned && round < ROUNDS; round++)
      for (const name in jobs) totals[name] += (await timeOf(jobs[name])) / ROUNDS
    results.push({
      provider,
      shape,
      kind,
      route: routes[0],
      ms: isScanned ? totals : ms,
      heap: await peakHeaps(jobs, 3),
    })
  }
}
report(results)
