import { copyRecord } from '../batching/values/copy-record.js'
import { setField } from '../batching/values/copy-value.js'
import { checkRecord, isRecord } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import { type Fields, findKeyShape } from '../keys/key-shape.js'
import { readArguments } from '../queries/arguments.js'
import { withColumns } from '../queries/columns.js'
import { type Datamodel, type Model, namesOf, type Relation } from '../relations/datamodel.js'
import { findModel, findRelation } from '../relations/find-relation.js'
import { type Config, LOAD_RULES, mayReuse } from './config.js'
import { readHeld } from './held.js'
import { readCaller, readTail } from './load-assoc.js'
import type { Caller } from './find-batch.js'
import { countLoad } from './loads/aggregates.js'
import { rowsLoad } from './loads/rows.js'
import { type Level, type Parent, planPreload, readSpec, type PreloadStep } from './preload-spec.js'
import { loadForRecords } from './refetch.js'

export async function preloadAssoc(
  config: Config,
  input: unknown,
  spec: unknown,
  third?: unknown,
  fourth?: unknown,
): Promise<unknown> {
  const { callback, options } = readTail('preloadAssoc', third, fourth)
  const caller = readCaller('preloadAssoc', config, options, LOAD_RULES)
  const { model, preloadOpts } = caller.options
  const datamodel = caller.facts.datamodel(config.dmmf)
  const entries = readSpec(spec, readArguments(preloadOpts))
  const records: unknown[] = Array.isArray(input) ? input : [input]

  // A list may mix models, and records with the same fields share a plan.
  const groups = new Map<string, { level: Level; parents: object[]; copies: Fields[] }>()
  const copies = records.map((record) => {
    if (record === null || record === undefined) return record
    checkRecord('Each record given to preloadAssoc', record)
    const kind = model ?? `${String(record.__typename)} ${Object.keys(record).join(' ')}`
    const group = getOrCreate(groups, kind, () => {
      const parent: Parent = {
        relation: (name) => findRelation(datamodel, record, name, model),
        listToManyNames: () => listToManyNames(findModel(datamodel, record, model)),
      }
      const level = planPreload(entries, parent, (relation) => describeTarget(datamodel, relation))
      return { level, parents: [], copies: [] }
    })
    const copy = copyRecord(record, [])
    group.parents.push(record)
    group.copies.push(copy)
    return copy
  })

  const reuse = mayReuse(config, caller.options)
  await Promise.all(
    [...groups.values()].map(({ level, parents, copies }) => fill(caller, level, parents, copies, reuse)),
  )
  const result = Array.isArray(input) ? copies : copies[0]
  return callback ? callback(result) : result
}

function describeTarget(datamodel: Datamodel, { target }: Relation): Parent {
  return {
    relation: (name) => datamodel.relation(target.name, name),
    listToManyNames: () => listToManyNames(target),
  }
}

function listToManyNames(model: Model): string[] {
  return [...model.relationFields.values()].filter((field) => field.isList).map(({ name }) => name)
}

/** Loads one level of the spec for `parents`, and attaches the results to their `copies`. */
async function fill(
  caller: Caller,
  { steps, counts }: Level,
  parents: object[],
  copies: Fields[],
  reuse: boolean,
): Promise<void> {
  const [related, counted] = await Promise.all([
    loadEach(steps, (step) => loadStep(caller, step, parents, reuse)),
    loadEach(counts ?? [], ({ relation, args }) =>
      loadForRecords(caller, countLoad(relation, args), parents),
    ),
  ])
  for (const [position, copy] of copies.entries()) {
    for (const { name, values } of related) setField(copy, name, values[position])
    if (!counts) continue
    const held = isRecord(copy._count) ? copy._count : {}
    const added = Object.fromEntries(counted.map(({ name, values }) => [name, values[position]]))
    setField(copy, '_count', { ...held, ...added })
  }
}

/** The name of each step's relation, with a value for each parent. */
function loadEach(
  steps: PreloadStep[],
  load: (step: PreloadStep) => Promise<unknown[]>,
): Promise<{ name: string; values: unknown[] }[]> {
  return Promise.all(steps.map(async (step) => ({ name: step.relation.name, values: await load(step) })))
}

async function loadStep(
  caller: Caller,
  { relation, args, nested }: PreloadStep,
  parents: object[],
  reuse: boolean,
): Promise<unknown[]> {
  const below = [...nested.steps, ...(nested.counts ?? [])]
  const keyNames = below.flatMap((step) => namesOf(step.relation.from))
  const wide = withColumns(caller.facts, relation.target, args, keyNames)

  const shape = findKeyShape(relation.to, caller.facts.provider)
  const reuses = reuse && Object.keys(args).length === 0
  const held = parents.map((parent) => (reuses ? readHeld(parent, relation, shape) : undefined))
  const loaded = await loadForRecords(
    caller,
    rowsLoad(relation, wide.args),
    parents.filter((_, position) => held[position] === undefined),
  )

  const rows: object[] = []
  const copies: Fields[] = []
  const fetched = loaded.values()
  const values = held.map((own) => {
    const value = own === undefined ? (fetched.next().value as object | null) : own
    if (below.length === 0 || value === null) return value
    const descend = (row: object): Fields => {
      const copy = copyRecord(row, own === undefined ? wide.hidden : [])
      rows.push(row)
      copies.push(copy)
      return copy
    }
    return Array.isArray(value) ? value.map(descend) : descend(value)
  })
  if (rows.length > 0) await fill(caller, nested, rows, copies, reuse)
  return values
}
