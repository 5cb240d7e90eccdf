// A filter through a relation can be turned round: the regions `where: { listings: { some: { id } } }` are
// `loadAssoc(listing, 'region')`. The calls never merge, but the loads share a batch.
import { delegateName } from '../../client/client-facts.js'
import { findOppositeField, type Relation } from '../../relations/datamodel.js'
import { type ColumnFilter, findLoadableRelation, readColumnFilter } from '../argument-paths.js'
import type { Tally } from '../counting/tally.js'

/** Names the load that gives the rows of calls which differ only at `keyPath`. Returns `undefined` if there is none. */
export function nameLoad({ first, argumentPaths }: Tally, keyPath: string): string | undefined {
  const filter = readColumnFilter(first.definition, keyPath)
  if (!filter?.isRequired || filter.hops.length === 0 || !/^(equals)?$/.test(filter.operator))
    return undefined
  const outward = listRelationsToParent(filter)
  const inward = outward.map(reverse)
  if (outward.length === 0 || !inward.every((relation) => relation !== undefined)) return undefined
  const call = writeCall(first.operation, inward.toReversed())
  if (call === undefined) return undefined

  // The load must keep every other condition, or a permission check would let more through.
  const options = new Set<string>()
  for (const path of argumentPaths) {
    if (path === keyPath) continue
    const depth = filter.hops.findLastIndex(({ prefix }) => path.startsWith(prefix)) + 1
    const step = inward[depth]
    // No option filters the parent itself, and two items of an `AND` may be met by different related rows.
    if (!step || (depth > 0 && keyPath.includes('.AND.'))) return undefined
    options.add(depth === 0 ? 'preloadOpts' : `through.${step.name}`)
  }
  const places = [...options].sort().join(' and ')
  const load = options.size === 0 ? call : `${call}, with the other arguments in ${places}`
  return load + describeOtherResult(first.operation, inward)
}

/** Warns where the load's result is not the call's, since a guard may rely on the call's error. */
function describeOtherResult(operation: string, steps: Relation[]): string {
  if (operation.endsWith('OrThrow'))
    return '. The load gives null where the call throws, so throw on null yourself'
  const isList = steps.some((step) => step.isList)
  return operation === 'findMany' && !isList ? '. The load gives the row or null, not a list' : ''
}

/** The relations from the model that is read to the record whose key the filter holds. Empty if it holds no key. */
function listRelationsToParent({ hops, model, column }: ColumnFilter): Relation[] {
  const relations = hops.map(({ relation }) => relation)
  const isColumn = (key: readonly string[] = []): boolean => key.length === 1 && key[0] === column
  if (model.uniques.some(isColumn)) return relations
  const field = [...model.relationFields.values()].find((field) => isColumn(field.relationFromFields))
  const last = field && findLoadableRelation(model, field.name)
  return last ? [...relations, last] : []
}

function reverse({ model, name, target }: Relation): Relation | undefined {
  const field = model.relationFields.get(name)
  const opposite = field && findOppositeField(model, field, target)
  return opposite && findLoadableRelation(target, opposite.name)
}

function writeCall(operation: string, steps: Relation[]): string | undefined {
  const subject = `${delegateName(steps[0]!.model.name)}, '${steps.map(({ name }) => name).join('.')}'`
  const isList = steps.some((step) => step.isList)
  if (operation === 'count') return `countAssoc(${subject})`
  if (operation === 'aggregate' && steps.length === 1) return `aggregateAssoc(${subject}, ...)`
  if (!operation.startsWith('find')) return undefined
  return isList && operation !== 'findMany' ? `loadAssoc(${subject}, { one: true })` : `loadAssoc(${subject})`
}
