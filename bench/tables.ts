import { CASES } from './cases.js'
import { median } from './measure.js'

const number = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 })
const times = (ratio) => `${ratio.toFixed(2)}x`
const verdict = (holds, aim) => (holds ? aim : `${aim}: **missed**`)
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')

/** The quickest of the DataLoaders and of Pothos on its default settings. */
function rivalOf(peers) {
  return Object.entries(peers)
    .filter(([name]) => /^(DataLoader.*|Pothos)$/.test(name))
    .sort(([, a], [, b]) => a.ms - b.ms)[0]
}

export function graphqlTables(results) {
  const summary = results.flatMap(({ title, peers }) => {
    const { aim, prunedAim } = CASES.find((other) => other.title === title)
    const [rival, { ms }] = rivalOf(peers)
    const row = (label, ours, aim) => [
      label,
      `${times(ms / ours.ms)} (${rival})`,
      verdict(ms / ours.ms >= aim, `${aim}x`),
      ...['DataLoader', 'Pothos', 'Pothos, relationJoins', 'Fluent API', 'Floor'].map((name) =>
        times(peers[name].ms / ours.ms),
      ),
    ]
    return [
      row(title, peers['prisma-assoc'], aim),
      ...(prunedAim ? [row('The same with `prune`', peers['prisma-assoc, prune'], prunedAim)] : []),
    ]
  })
  const details = results.map(({ title, peers, crowdedMs }) => {
    const rows = Object.entries(peers).map(([name, { ms, statements, rows, heap }]) => [
      name,
      number(ms),
      statements,
      rows.toLocaleString('en-US'),
      number(heap),
    ])
    const crowded = crowdedMs
      ? `\n\nWith ten times the posts per user, prisma-assoc takes ${number(crowdedMs)} ms: ${times(crowdedMs / peers['prisma-assoc'].ms)} its own time (aim: ${verdict(crowdedMs <= 2 * peers['prisma-assoc'].ms, 'at most 2x')}).`
      : ''
    return `### ${title}\n\n${table(['Way', 'ms', 'SQL statements', 'Rows fetched', 'Peak heap, MB'], rows)}${crowded}`
  })
  const head = [
    'Work',
    'Against the faster rival',
    'Aim',
    'DataLoader',
    'Pothos',
    'Pothos, relationJoins',
    'Fluent API',
    'Floor',
  ]
  return [
    `### Speed of prisma-assoc as a multiple of each other way's\n\n${table(head, summary)}`,
    ...details,
  ].join('\n\n')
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
  verdict(many / few <= 12, 'at most 12x'),
]
const percent = (share) => `${(share * 100).toFixed(1)}%`

const ROWS = {
  batch: ({ ours, dataLoader }) => [
    [
      '`batch` on 100,000 keys',
      `${number(ours)} ms, DataLoader ${number(dataLoader)} ms`,
      `${times(dataLoader / ours)} as fast`,
      verdict(ours <= dataLoader, 'at least 1x'),
    ],
  ],
  'shared-arguments': ({ ours, query }) => [
    [
      '1,000 loads that share a filter of 3,000 ids',
      `${number(ours)} ms, the query alone ${number(query)} ms`,
      times(ours / query),
      '',
    ],
  ],
  workers: ({ ours, bare }) => [
    grows('10,000 → 100,000 workers', ours, 'ms'),
    grows('10,000 → 100,000 bare promises, for comparison', bare, 'ms').with(3, ''),
  ],
  guards: ({ ours, dataLoader }) => [
    [
      'Queries for 100 relations behind a 0-10 ms guard',
      `\`autobatchSchema\` ${ours}, DataLoader ${dataLoader}`,
      `${number(dataLoader / ours)}x fewer`,
      verdict(ours === 1, 'one query'),
    ],
  ],
  'schema-cost': (runs) =>
    runs[0].map(({ title }, position) => {
      const costs = runs.map((run) => run[position].autobatched / run[position].plain - 1)
      return [
        `Cost of \`autobatchSchema\` on ${title}`,
        `${percent(Math.min(...costs))} to ${percent(Math.max(...costs))} in ${runs.length} pairs of processes`,
        percent(median(costs)),
        verdict(median(costs) < 0.15, 'under 15%'),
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
      verdict(oursMs < prismaMs / 10, 'under 10%'),
    ]),
  'type-check': ({ ours, include }) => [
    [
      'Type checking against 200 models',
      `${number(ours / 1000)} s, with \`include\` ${number(include / 1000)} s`,
      times(ours / include),
      verdict(ours <= include * 1.5, 'at most 1.5x'),
    ],
  ],
}

export const OTHER_SECTIONS = Object.keys(ROWS)

export function otherTable(results) {
  const rows = Object.entries(results).flatMap(([section, result]) => ROWS[section](result))
  return `### Batching, size and start-up\n\n${table(['Work', 'Measured', 'Ratio', 'Aim'], rows)}`
}
