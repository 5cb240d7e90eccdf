// Node's promise hooks slow a whole process once they are on, so each side runs in a process of its own.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { autobatchSchema } from 'prisma-assoc'
import { CASES, jobOf } from '../cases.js'
import { connect } from '../data.js'
import { assertSameAnswers, interleave, mapValues, report, timeOf } from '../measure.js'
import { wiredSchema } from '../peers/assoc.js'

const side = process.argv[2]
if (side) {
  const plain = wiredSchema(await connect())
  const schema = side === 'plain' ? plain : autobatchSchema(plain)
  const jobs = CASES.map(({ source }) => jobOf(schema, source))
  process.on('message', async ({ position, check }) =>
    process.send(await (check ? jobs[position]() : timeOf(jobs[position]))),
  )
  process.on('disconnect', () => process.exit())
  process.send('ready')
} else {
  const sides = mapValues({ plain: 0, autobatched: 0 }, (_, name) => fork(new URL(import.meta.url), [name]))
  await Promise.all(Object.values(sides).map((child) => once(child, 'message')))
  const ask = async (child, message) => (child.send(message), (await once(child, 'message'))[0])
  const results = []
  for (const position of [1, 3]) {
    const check = { position, check: true }
    assertSameAnswers(
      { plain: await ask(sides.plain, check), autobatched: await ask(sides.autobatched, check) },
      false,
    )
    results.push({
      title: CASES[position].title,
      ...(await interleave(
        mapValues(sides, (child) => () => ask(child, { position })),
        { warmUps: 30 },
      )),
    })
  }
  report(results)
}
