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
  const setUps = CLIENTS.flatMap((client) => EXECUTORS.map((executor) => `${executor}, ${client}`))
  const details = results
    .filter(({ peers }) => peers.Floor)
    .map(({ title, peers }) => [
      title,
      ...DETAILED.map(
        (name) => `${number(peers[name].ms)} (${peers[name].statements}; ${peers[name].heap.toFixed(1)})`,
      ),
    ])
  return `### Against the fastest rival

The speed of \`assocSchema\` as a multiple of the fastest way that gives the right answer: DataLoader (D), Pothos (P) or
Pothos with \`relationJoins\` (J).

${table(['Work', ...setUps], summary)}

### Each way on graphql-js, with a bare client

Milliseconds, and in brackets the SQL statements and the peak heap in MB.

${table(['Work', ...DETAILED], details)}`
}

const DATABASES = { postgresql: 'PostgreSQL', mysql: 'MariaDB', sqlite: 'SQLite' }

export function pagesTable(results) {
  const cells = ({ ms, heap }) => [
    `**${times(ms.perParent / ms.ours)}** (${number(ms.ours)} / ${number(ms.perParent)})`,
    `${heap.ours.toFixed(1)} / ${heap.perParent.toFixed(1)}`,
  ]
  const shapes = [...new Set(results.map(({ shape }) => shape))]
  const rows = results
    .filter(({ shape }) => shape === shapes[0])
    .map(({ provider, kind, route }) => [
      `${DATABASES[provider]}, ${kind}`,
      `\`${route}\``,
      ...results.filter((other) => other.provider === provider && other.kind === kind).flatMap(cells),
    ])
  const head = ['Parents × children', 'Route', ...shapes.flatMap((shape) => [shape, 'Peak heap'])]
  return `### Each parent's newest 3

Our speed as a multiple of a query per parent's. Then ours / theirs, in ms and in MB.\n\n${table(head, rows)}`
}

export function profileTable(results) {
  const head = ['Work', 'Way', ...results[0].parts.map(([name]) => name)]
  const rows = results.map(({ title, way, parts }) => [title, way, ...parts.map(([, ms]) => number(ms))])
  return `### CPU profile, in ms per execution\n\n${table(head, rows)}`
}

const grows = (title, { few, many }, unit) => [
  title,
  `${number(few)} → ${number(many)} ${unit}`,
  times(many / few),
]
const percent = (share) => `${(share * 100).toFixed(1)}%`

const ROWS = {
  batch: ({ ours, dataLoader }) => [
    [
      '`batch` on 100,000 keys',
      `${number(ours)} ms, DataLoader ${number(dataLoader)} ms`,
      `${times(dataLoader / ours)} as fast`,
    ],
  ],
  'shared-arguments': ({ ours, query }) => [
    [
      '1,000 loads that share a filter of 3,000 ids',
      `${number(ours)} ms, the query alone ${number(query)} ms`,
      times(ours / query),
    ],
  ],
  workers: ({ ours, bare }) => [
    grows('10,000 → 100,000 workers', ours, 'ms'),
    grows('10,000 → 100,000 bare promises, for comparison', bare, 'ms'),
  ],
  guards: ({ ours, dataLoader }) => [
    [
      'Queries for 100 relations behind a 0-10 ms guard',
      `\`autobatchSchema\` ${ours}, DataLoader ${dataLoader}`,
      `${number(dataLoader / ours)}x fewer`,
    ],
  ],
  'schema-cost': (runs) =>
    runs[0].map(({ title }, position) => {
      const costs = runs.map((run) => run[position].autobatched / run[position].plain - 1)
      return [
        `Cost of \`autobatchSchema\` on ${title}`,
        `${percent(Math.min(...costs))} to ${percent(Math.max(...costs))} in ${runs.length} pairs of processes`,
        percent(median(costs)),
      ]
    }),
  size: (results) =>
    results.flatMap(({ title, ms, heap }) => [
      grows(`${title}: time`, ms, 'ms'),
      grows(`${title}: peak heap`, heap, 'MB'),
    ]),
  'first-load': (results) =>
    results.map(({ title, oursMs, prismaMs }) => [
      `Metadata in the first load on 200 models, ${title}`,
      `${number(oursMs)} ms, Prisma's first query ${number(prismaMs)} ms`,
      percent(oursMs / prismaMs),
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

export function otherTable(results) {
  const rows = Object.entries(results).flatMap(([section, result]) => ROWS[section](result))
  return `### Batching, size and start-up\n\n${table(['Work', 'Measured', 'Ratio'], rows)}`
}
