import { expect, it } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { node } from '../../scripts/lib/commands.js'
import { emptyDatabase } from '../support/database.js'

const url = await emptyDatabase()
await seedBlog(url)

it.each(['deep', 'doubling', 'wide'])(
  'answers a %s document as plain resolvers do, at no more cost, under a cap on heap and time',
  { timeout: 90_000 },
  async (kind) => {
    const script = ['--max-old-space-size=256', '--import', 'tsx', 'test/support/hostile-documents.ts']
    const results = JSON.parse(await node([...script, url, kind], { timeout: 60_000 }))
    expect(results).toHaveLength(9)
    for (const ours of results.filter(({ way }) => way !== 'plain')) {
      const plain = results.find(({ way, executor }) => way === 'plain' && executor === ours.executor)
      expect([ours.data, ours.errors]).toEqual([plain.data, plain.errors])
      expect(ours.statements).toBeLessThanOrEqual(plain.statements + 16)
      expect(ours.looks).toBeLessThanOrEqual(plain.looks + 400)
    }
  },
)
