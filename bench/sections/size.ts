import { ok } from 'node:assert'
import { createAssoc } from 'prisma-assoc'
import { connect } from '../data.js'
import { peakHeaps, race, report } from '../measure.js'

const prisma = await connect()
const { preloadAssoc } = createAssoc({ client: prisma })
const comments = Array.from({ length: 100_000 }, (_, n) => ({ postId: n + 1 }))
const shipments = await prisma.shipment.findMany({ take: 20_000 })

const preloadOpts = { where: { title: { not: 'None' } }, select: { id: true } }
const loads = {
  '10,000 → 100,000 keys beside a negated filter': [
    comments,
    async (parents) => {
      const loaded = await preloadAssoc(parents, 'post', { model: 'Comment', preloadOpts })
      ok(loaded.every(({ post, postId }) => post.id === postId))
    },
  ],
  '2,000 → 20,000 two-column keys': [
    shipments,
    async (parents) => {
      const loaded = await preloadAssoc(parents, 'order', { model: 'Shipment' })
      ok(
        loaded.every(
          ({ order, shopId, orderNumber }) => order.shopId === shopId && order.number === orderNumber,
        ),
      )
    },
  ],
}

const results = []
for (const [title, [parents, load]] of Object.entries(loads)) {
  const tenth = parents.slice(0, parents.length / 10)
  const jobs = { few: () => load(tenth), many: () => load(parents) }
  results.push({
    title,
    ms: await race(jobs, { seconds: 1, least: 15 }),
    heap: await peakHeaps(jobs),
  })
}
report(results)
