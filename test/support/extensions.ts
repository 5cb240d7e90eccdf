// The ways in which query extensions are written, for the models that have a tenant.
import fc from 'fast-check'

const changing =
  (change) =>
  () =>
  ({ args, query }) =>
    query(change(args))
const filtering = (change) => changing((args) => ({ ...args, where: change(args.where) }))

/** Each makes a hook. These only change the `where`. */
export const FILTERS = {
  'spread under': filtering((where) => ({ ...where, tenant: 1 })),
  'spread over': filtering((where) => ({ tenant: 2, ...where })),
  'replace AND': filtering((where) => ({ ...where, AND: [{ deleted: false }] })),
  'default AND': filtering((where) => ({ AND: [{ deleted: false }], ...where })),
  'default where': changing((args) => ({ where: { tenant: 1 }, ...args })),
  'default NOT': filtering((where) => ({ NOT: { deleted: true }, ...where })),
  'defaults with NOT': filtering((where) => ({ tenant: 1, NOT: { deleted: true }, ...where })),
  'default id': filtering((where) => ({ id: { gt: 2 }, ...where })),
  wrap: filtering((where) => ({ AND: [where ?? {}, { deleted: false }] })),
  widen: filtering((where) => ({ OR: [where ?? {}, { tenant: 1 }] })),
  'assign a default AND': changing((args) => {
    args.where ??= {}
    args.where.AND ??= [{ deleted: false }]
    return args
  }),
  'default AND, and refuse large skips': changing((args) => {
    if (args.skip > 5) throw new Error('The skip is too large')
    return { ...args, where: { AND: [{ tenant: 1 }], ...args.where } }
  }),
  'read and mutate':
    () =>
    async ({ args, query }) => {
      if (args.where?.deleted === undefined) (args.where ??= {}).deleted = false
      return query(args)
    },
}

const onRows = (make) => () => {
  const hook = make()
  return (call) => (call.operation === 'findMany' ? hook(call) : call.query(call.args))
}

export const OTHERS = {
  'only findMany': onRows(FILTERS['spread under']),
  'not groupBy':
    () =>
    ({ operation, args, query }) =>
      query(operation === 'groupBy' ? args : { ...args, where: { ...args.where, deleted: false } }),
  'default take': onRows(changing((args) => ({ take: 3, ...args }))),
  'cap take': onRows(
    changing((args) => ({
      ...args,
      take: args.take < 0 ? Math.max(args.take, -2) : Math.min(args.take ?? 2, 2),
    })),
  ),
  'refuse large takes': changing((args) => {
    if (Math.abs(args.take) > 50) throw new Error('The take is too large')
    return args
  }),
  'hide small counts':
    () =>
    async ({ operation, args, query }) => {
      const result = await query(args)
      return operation === 'count' && result < 5 ? 0 : result
    },
  'drop rows': onRows(
    () =>
      async ({ args, query }) =>
        (await query(args)).filter((row) => !row.deleted),
  ),
  'copy rows': onRows(
    () =>
      async ({ args, query }) =>
        (await query(args)).map((row) => ({ ...row })),
  ),
  cache() {
    const results = new Map()
    return async ({ model, operation, args, query }) => {
      const key = JSON.stringify([model, operation, args])
      if (!results.has(key)) results.set(key, await query(args))
      const result = results.get(key)
      return Array.isArray(result) ? result.map((row) => ({ ...row })) : result
    }
  },
}

const KNOWN = /^(where|orderBy|select|include|omit|take|skip|cursor|distinct|by|_count|_max)$/
/** The generated filters leave an id undefined on purpose. */
function validate(args) {
  const check = (where) => {
    for (const part of [where].flat())
      for (const [name, value] of Object.entries(part)) {
        if (/^(AND|OR|NOT)$/.test(name)) check(value)
        else if (!/^\w+$/.test(name) || (value === undefined && name !== 'id'))
          throw new Error(`Refused the field ${name}`)
      }
  }
  check(args.where ?? {})
  if (!Object.keys(args).every((name) => KNOWN.test(name))) throw new Error('Refused an argument')
  return args
}
/** Prisma's Decimal is a class, which structuredClone refuses. */
const cloned = (rows) =>
  Array.isArray(rows) && !JSON.stringify(rows).includes('"price"') ? structuredClone(rows) : rows

/** These leave the result as it is. The last of a stack gets `other`, a second client of the same data. */
export const DETOURS = {
  retry: () => async (call) => (await call.query(call.args), call.query(call.args)),
  'fail over': (other) => async (call) => {
    if (!other) return call.query(call.args)
    await call.query({ ...call.args, where: { unknownField: 1 } }).catch(() => {})
    return other[call.model][call.operation](call.args)
  },
  'time out': (other) => (call) =>
    other
      ? Promise.race([
          call.query(call.args).then(() => new Promise(() => {})),
          other[call.model][call.operation](call.args),
        ])
      : call.query(call.args),
  forward: (other) => (call) =>
    other ? other[call.model][call.operation](call.args) : call.query(call.args),
  validate: changing(validate),
  clone: () => async (call) => cloned(await call.query(structuredClone(call.args))),
}

export const STYLES = { ...FILTERS, ...OTHERS, ...DETOURS }
export const stacks = (styles = { ...FILTERS, ...OTHERS }) =>
  fc.array(fc.constantFrom(...Object.keys(styles)), { maxLength: 3 })

export const hooked = (client, hook) =>
  client.$extends({
    query: Object.fromEntries(
      ['user', 'post', 'comment', 'tag'].map((model) => [model, { $allOperations: hook }]),
    ),
  })

/** A hook that goes to a second client ends the stack, as a replica has no extensions of its own. */
export const extended = (client, stack) =>
  stack.reduce((inner, style, n) => hooked(inner, STYLES[style](n === stack.length - 1 && client)), client)

/**
 * What the stack makes of a query with no key, by running its hooks by hand: the final arguments, and what
 * then happens to a result.
 */
export async function effectOf(stack, operation, given, answer) {
  const run = (n, args) =>
    n === stack.length
      ? answer(args)
      : STYLES[stack[n]]()({
          operation,
          args: { ...args, ...(args.where && { where: { ...args.where } }) },
          query: (next) => run(n + 1, next),
        })
  return run(0, given)
}
