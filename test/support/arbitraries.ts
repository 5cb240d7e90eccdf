import fc from 'fast-check'

export const SEED = Number(process.env.TEST_SEED ?? 20_26)
export const runs = (count) => ({
  seed: SEED,
  numRuns: Math.ceil(count * Number(process.env.TEST_RUNS ?? 1)),
})

/** How many cases of some kind a test must have met. A shortened run need only meet one. */
export const atLeast = (count) => (Number(process.env.TEST_RUNS ?? 1) < 1 ? 0 : count)

const number = fc.integer({ min: 0, max: 10 })
const compare = (value) => negatable(comparison(value))
const negatable = (filter) =>
  fc.oneof(
    filter,
    filter,
    filter,
    filter.map((not) => ({ not })),
  )
const comparison = (value) =>
  fc.oneof(
    value,
    fc
      .tuple(fc.constantFrom('equals', 'not', 'lt', 'lte', 'gt', 'gte'), value)
      .map(([name, operand]) => ({ [name]: operand })),
    fc
      .tuple(fc.constantFrom('in', 'notIn'), fc.array(value, { maxLength: 3 }))
      .map(([name, list]) => ({ [name]: list })),
  )
const int = compare(number)
const optional = fc.oneof(int, fc.constantFrom(null, { not: null }))
const words = (stem) =>
  fc.oneof(
    compare(number.map((n) => `${stem} ${n}`)),
    negatable(
      fc.record(
        {
          contains: fc.constantFrom('1', ' ', '%2', '_ 3', stem.toUpperCase()),
          startsWith: fc.constantFrom(stem, stem.toLowerCase(), `${stem} 1`),
          endsWith: number.map(String),
        },
        { requiredKeys: [], noNullPrototype: true },
      ),
    ),
  )
const flag = fc.constantFrom(true, false, { not: true })

/** Per target model: a filter for each column, the id, and the relations that a query may include. */
export const MODELS = {
  user: {
    columns: { id: int, name: words('User'), managerId: optional, deleted: flag },
    relations: ['followers', 'following', 'profile'],
    cursor: number.map((id) => ({ id })),
  },
  post: {
    columns: {
      id: int,
      title: words('Post'),
      score: optional,
      likes: int,
      price: compare(number.map((n) => `${n % 4}.25`)),
      published: flag,
      status: fc.constantFrom('LIVE', { not: 'DRAFT' }, { in: ['LIVE', 'ARCHIVED'] }),
      createdAt: compare(number.map((n) => new Date(Date.UTC(2024, 0, n)))),
      userId: int,
      reviewerId: optional,
    },
    relations: ['user', 'tags'],
    cursor: fc.integer({ min: 0, max: 41 }).map((id) => ({ id })),
    byRelation: { user: { name: 'desc' } },
  },
  comment: {
    columns: { id: int, text: words('Comment'), postId: int, userId: int },
    relations: ['user'],
    cursor: fc.nat(90).map((id) => ({ id })),
  },
  tag: {
    columns: { id: int, label: words('Tag') },
    relations: ['posts'],
    cursor: number.map((id) => ({ id })),
  },
  profile: { columns: { id: int, userId: int }, relations: ['user'] },
  team: { columns: { id: int, motto: words('Team') }, relations: [] },
  invite: { columns: { id: int }, relations: ['inviter'], cursor: number.map((id) => ({ id })) },
  line: {
    columns: { id: int, quantity: int, orderNumber: optional },
    relations: ['order'],
    cursor: fc.nat(30).map((id) => ({ id })),
  },
  order: { id: ['region', 'number'], columns: { number: int, total: int }, relations: [] },
  userStats: { id: ['userId'], columns: { userId: int, bestLikes: int }, relations: [], isView: true },
  membership: {
    id: ['userId', 'teamId'],
    columns: { userId: int, teamId: int, rank: int },
    relations: ['team'],
    cursor: fc
      .record({ userId: number, teamId: fc.constantFrom(1, 2) }, { noNullPrototype: true })
      .map((pair) => ({ userId_teamId: pair })),
  },
}

export function whereOf(model) {
  const leaf = fc.oneof(
    ...Object.entries(MODELS[model].columns).map(([name, filter]) =>
      filter.map((value) => ({ [name]: value })),
    ),
  )
  const [first] = Object.keys(MODELS[model].columns)
  const empty = fc.constantFrom(
    {},
    { OR: [] },
    { OR: [{}] },
    { AND: [] },
    { NOT: [] },
    { [first]: undefined },
    { [first]: {} },
  )
  const part = fc.oneof(leaf, leaf, leaf, empty)
  const group = fc
    .tuple(fc.constantFrom('AND', 'OR', 'OR', 'NOT'), fc.array(part, { maxLength: 3 }))
    .map(([name, items]) => ({ [name]: items }))
  return fc.oneof(
    part,
    group,
    fc.tuple(part, group).map((both) => Object.assign({}, ...both)),
  )
}

const direction = fc.constantFrom('asc', 'desc')

/** An order that may have ties. */
export function looseOrderOf(model) {
  const { columns, id = ['id'] } = MODELS[model]
  const term = fc.tuple(
    fc.constantFrom(...Object.keys(columns)),
    direction,
    fc.constantFrom(undefined, 'first', 'last'),
  )
  return fc.uniqueArray(term, { maxLength: 2, selector: ([name]) => name }).map((terms) =>
    terms
      .filter(([name]) => !id.includes(name))
      .map(([name, sort, nulls]) => ({
        [name]: nulls && columns[name] === optional ? { sort, nulls } : sort,
      })),
  )
}

/** Any `preloadOpts` whose answer is determined. */
export function argumentsOf(model) {
  const { columns, relations, cursor, byRelation, isView, id = ['id'] } = MODELS[model]
  const names = Object.keys(columns)
  const some = (list, minLength) =>
    fc.subarray(list, { minLength }).map((chosen) => Object.fromEntries(chosen.map((name) => [name, true])))
  const ordered = (include) =>
    Object.fromEntries(
      Object.keys(include).map((name) => [name, /s$|ing$/.test(name) ? { orderBy: { id: 'asc' } } : true]),
    )
  const nested = some(relations, 0).map(ordered)
  const selection = fc.oneof(
    fc.constant({}),
    fc.tuple(some(names, 1), nested).map(([own, related]) => ({ select: { ...own, ...related } })),
    some(names.slice(names.length > 1 ? 1 : 0), 0).map((omit) => ({ omit })),
    ...(relations.length > 0 ? [nested.map((include) => ({ include }))] : []),
  )
  const orderBy = fc
    .tuple(looseOrderOf(model), direction, fc.nat(9))
    .map(([terms, sort, dice]) => [
      ...(dice === 0 && byRelation ? [byRelation] : []),
      ...terms,
      ...id.map((name) => ({ [name]: sort })),
    ])
  const maybe = (value, odds) => fc.nat(9).chain((dice) => (dice < odds ? value : fc.constant(undefined)))
  const paging = isView
    ? {}
    : {
        take: maybe(fc.integer({ min: -4, max: 4 }), 6),
        skip: maybe(fc.nat(3), 3),
        cursor: maybe(cursor ?? fc.constant(undefined), 2),
        distinct: maybe(fc.subarray(names, { minLength: 1, maxLength: Math.min(2, names.length) }), 2),
      }
  return fc
    .tuple(fc.record({ where: maybe(whereOf(model), 5), orderBy: maybe(orderBy, 7), ...paging }), selection)
    .map(([query, selected]) =>
      Object.fromEntries(
        Object.entries({ ...query, ...selected }).filter(([, value]) => value !== undefined),
      ),
    )
    .filter((args) => args.orderBy || !args.distinct || args.take !== undefined)
}

export const hasOrder = (args) => Boolean(args.orderBy || args.take !== undefined || args.skip || args.cursor)
