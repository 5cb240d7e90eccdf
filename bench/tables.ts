import { CASES, CLIENTS, EXECUTORS } from './cases.js'
import { median } from './measure.js'

const number = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 })
const times = (ratio) => `${ratio.toFixed(2)}x`
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

const RIVALS = {
  DataLoader: 'D',
  'DataLoader, a list per column': 'D',
  Pothos: 'P',
  'Pothos, relationJoins': 'J',
}
const DETAILED = [
  'assocSchema',
  'assocSchema, prune',
  'resolveAssoc alone',
  'DataLoader',
  'Pothos',
  'Pothos, relationJoins',
  'Fluent API',
  'Floor',
]

function againstRival({ peers }) {
  const [name, { ms }] = Object.entries(peers)
    .filter(([name]) => name in RIVALS)
    .sort(([, a], [, b]) => a.ms - b.ms)[0]
  return `${times(ms / peers.assocSchema.ms)} ${RIVALS[name]}`
}

export function graphqlTables(results) {
  const summary = CASES.map(({ title }) => [
    title,
    ...results.filter((result) => result.title === title).map(againstRival),
  ])
  const setUps = CLIENTS.flatMap((client) =>
    EXECUTORS.map((executor) => (client === 'plain' ? executor : `${executor}, ${client}`)),
  )
  const details = results
    .filter(({ peers }) => peers.Floor)
    .map(({ title, peers }) => [
      title,
      ...DETAILED.map(
        (name) => `${number(peers[name].ms)} (${peers[name].statements}; ${peers[name].heap.toFixed(1)})`,
      ),
    ])
  return `### Against the fastest rival

The speed of \`assocSchema\` as a multiple of the fastest right answer: DataLoader (D), Pothos (P) or Pothos with \`relationJoins\` (J).

${table(['Work', ...setUps], summary)}

### Each way on graphql-js, with no extension

Milliseconds, and in brackets the SQL statements and the peak heap in MB.

${table(['Work', ...DETAILED], details)}`
}

export function conditionsTable(results) {
  const rows = results.map(({ title, ms }) => [
    title,
    ...Object.values(ms).map(number),
    times(Math.min(ms.DataLoader, ms.Pothos) / ms.assocSchema),
  ])
  return `### Small requests, under load and over a distance

Milliseconds per request on graphql-js. The last column is our speed as a multiple of the faster of DataLoader and default Pothos.

${table(['Work', ...Object.keys(results[0].ms), 'Speed'], rows)}`
}

export function joinsTable(results) {
  const rows = results.map(({ title, ms, statements }) => [
    title,
    ...Object.keys(ms).map((name) => `${number(ms[name])} (${statements[name]})`),
    times(ms.Pothos / ms.joined),
    times(ms.Pothos / ms.pruned),
    times(ms.batched / ms.joined),
  ])
  const peers = ['Pothos', 'Without `join`', '`join`', '`join` and `prune`']
  return `### Root fields and joins

Milliseconds per request on graphql-js, and in brackets the SQL statements. All use one \`relationJoins\` client. The last three
columns are speeds. The field \`comments\` has no \`take\`, and is given \`join: true\`.

${table(['Work', ...peers, '`join` to Pothos', 'With `prune`', '`join` to none'], rows)}`
}

export function mergingTable(results) {
  const rows = results.map(({ title, ours, plain }) => [
    title,
    number(plain),
    number(ours),
    times(plain / ours),
  ])
  return `### Plain calls on \`autobatchClient\`

Milliseconds for calls that are made together. The last column is our speed as a multiple of plain Prisma's.

${table(['Calls', 'Plain Prisma', 'autobatchClient', 'Speed'], rows)}`
}

export function mixedTables({ loads, pairs }) {
  const latencies = loads.flatMap(({ title, ours, plain }) =>
    Object.entries({ median: 'median', p95: '95th percentile' }).map(([name, label]) => [
      `${title}: ${label}, in ms`,
      number(plain[name]),
      number(ours[name]),
      times(ours[name] / plain[name]),
    ]),
  )
  const heaps = pairs.map(({ count, ours, plain }) => [
    `${count.toLocaleString('en-US')} pairs of a read and a write in one tick: heap, in MB`,
    number(plain),
    number(ours),
    times(ours / plain),
  ])
  return `### Reads beside writes

The last column is our time or memory as a multiple of plain Prisma's, so less is better.

${table(['Work', 'Plain Prisma', 'autobatchClient', 'Cost'], [...latencies, ...heaps])}`
}

const DATABASES = { postgresql: 'PostgreSQL', mysql: 'MariaDB', sqlite: 'SQLite' }

export function pagesTable(results) {
  const cell = ({ ms, heap }) =>
    `**${times(ms.perParent / ms.ours)}** (${number(ms.ours)} / ${number(ms.perParent)}; ${heap.ours.toFixed(1)} / ${heap.perParent.toFixed(1)})`
  const rows = results
    .filter(({ provider }) => provider === results[0].provider)
    .map(({ shape, kind }) => {
      const runs = results.filter((other) => other.shape === shape && other.kind === kind)
      const routes = new Set(runs.map(({ route }) => `\`${route}\``))
      return [`${shape}, ${kind}`, [...routes].join(', '), ...runs.map(cell)]
    })
  const databases = new Set(results.map(({ provider }) => DATABASES[provider]))
  return `### Each parent's newest 3

Our speed as a multiple of a query per parent's. In brackets, ours / theirs: milliseconds, then the peak heap in MB.

${table(['Parents × children', 'Route', ...databases], rows)}`
}

export function sortedPagesTable(results) {
  const rows = results.map(({ title, ms }) => [
    title,
    number(ms.ours),
    number(ms.perParent),
    `**${times(ms.perParent / ms.ours)}**`,
  ])
  return `### The newest 3 with no index on the order

PostgreSQL with its default planner and JIT settings, and 200,000 posts. Times are in milliseconds.

${table(['Parents × children', 'Ours', 'A query per parent', 'Our speed'], rows)}`
}

export function profileTable(results) {
  const head = ['Work', 'Way', ...results[0].parts.map(([name]) => name)]
  const rows = results.map(({ title, way, parts }) => [title, way, ...parts.map(([, ms]) => number(ms))])
  return `### CPU profile, in ms per execution\n\n${table(head, rows)}`
}

const growth = ({ few, many }, unit) => `${number(few)} → ${number(many)} ${unit}`
const factor = ({ few, many }) => times(many / few)

const ROWS = {
  'lone-load': ({ ours, query }) => [
    [
      'One load of one key',
      `${number(ours)} ms, its \`findMany\` by hand ${number(query)} ms`,
      times(ours / query),
    ],
  ],
  'extended-loads': ({ ours, scoped }) => [
    [
      '1,000 `loadAssoc` calls on a soft-delete client',
      `${number(ours)} ms, with a \`scope\` ${number(scoped)} ms`,
      times(ours / scoped),
    ],
  ],
  batch: ({ ours, dataLoader }) => [
    [
      '`batch` on 100,000 keys',
      `${number(ours)} ms, DataLoader ${number(dataLoader)} ms`,
      times(ours / dataLoader),
    ],
  ],
  'shared-arguments': ({ ours, query }) => [
    [
      '1,000 loads that share a filter of 3,000 ids',
      `${number(ours)} ms, the query alone ${number(query)} ms`,
      times(ours / query),
    ],
  ],
  workers: ({ ours, plain }) => [
    [
      '10,000 → 100,000 workers; as many plain promises',
      `${growth(ours, 'ms')}; ${growth(plain, 'ms')}`,
      `${factor(ours)}; ${factor(plain)}`,
    ],
  ],
  guards: ({ ours, dataLoader }) => [
    [
      'Queries for 100 relations behind a 0-10 ms guard',
      `\`autobatchSchema\` ${ours}, DataLoader ${dataLoader}`,
      times(ours / dataLoader),
    ],
  ],
  'schema-cost': (runs) =>
    runs[0].map(({ title }, position) => {
      const costs = runs.map((run) => run[position].autobatched / run[position].plain - 1)
      return [
        `\`autobatchSchema\` on ${title}`,
        `${times(1 + Math.min(...costs))} to ${times(1 + Math.max(...costs))} the plain schema's time in ${runs.length} pairs of processes`,
        times(1 + median(costs)),
      ]
    }),
  size: (results) =>
    results.map(({ title, ms, heap }) => [
      `${title}: time; peak heap`,
      `${growth(ms, 'ms')}; ${growth(heap, 'MB')}`,
      `${factor(ms)}; ${factor(heap)}`,
    ]),
  finder: ({ few, many }) => [
    [
      'Heap at the end of a `findNPlusOne` job of 10,000 → 100,000 calls in a tick',
      growth({ few, many }, 'MB'),
      factor({ few, many }),
    ],
  ],
  'first-load': (results) =>
    results.map(({ title, oursMs, prismaMs }) => [
      `Metadata in the first load on 200 models, ${title}`,
      `${number(oursMs)} ms, Prisma's first query ${number(prismaMs)} ms`,
      times(oursMs / prismaMs),
    ]),
  'type-check': ({ ours, include }) => [
    [
      'Type checking against 200 models',
      `${number(ours / 1000)} s, with \`include\` ${number(include / 1000)} s`,
      times(ours / include),
    ],
  ],
}

export const OTHER_SECTIONS = Object.keys(ROWS)
const GROWTH_SECTIONS = ['workers', 'size', 'finder']

export function otherTables(results) {
  const rowsOf = (isGrowth) =>
    Object.entries(results)
      .filter(([section]) => GROWTH_SECTIONS.includes(section) === isGrowth)
      .flatMap(([section, result]) => ROWS[section](result))
  return `### Batching and start-up

The last column is our cost as a multiple of what it is measured against, so less is better.

${table(['Work', 'Measured', 'Cost'], rowsOf(false))}

### Ten times the work

${table(['Work', 'Measured', 'Growth'], rowsOf(true))}`
}

export function prisma8Table(results) {
  const names = Object.keys(results[0].peers)
  const rows = results.map(({ title, peers }) => [
    title,
    ...names.map((name) => `${number(peers[name].ms)} (${peers[name].statements})`),
    ...names.slice(1).map((name) => times(peers[name].ms / peers[names[0]].ms)),
  ])
  return `### Prisma 8

Milliseconds on graphql-js, and in brackets the SQL statements. DataLoader reads all of a user's 50 posts to keep the newest 3.

${table(['Work', ...names, 'Against DataLoader', 'Against plain calls'], rows)}`
}
