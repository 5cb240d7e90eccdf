import type { GraphQLResolveInfo } from 'graphql'
import { isOrdinary, setField } from '../../batching/values/copy-value.js'
import { findAccess } from '../../client/access.js'
import { getDelegate } from '../../client/identify.js'
import { AssocError, warn } from '../../errors.js'
import { getOrCreate } from '../../get-or-create.js'
import type { Fields } from '../../keys/key-shape.js'
import type { Caller } from '../../loading/find-batch.js'
import type { Load } from '../../loading/load.js'
import { readFirstStep } from '../../loading/loads/path.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { Datamodel, Model } from '../../relations/datamodel.js'
import { type FieldSpec, findNamedModel } from '../field-spec.js'
import { type Field, findField, findSpec, isPlainField, isUnwrapped } from '../known-resolvers.js'
import { findNodeSelections, listAllRows } from '../row-selections.js'
import { collectFields } from '../selection-set.js'
import { getNamedType, is } from '../type-kinds.js'

const warned = new WeakMap<FieldSpec, Set<string>>()

/** The only columns that a field's selection reads. `undefined` if the field is not to be pruned, or cannot be. */
export function chooseColumns(
  spec: FieldSpec,
  model: Model,
  args: QueryArguments,
  { config, facts, object }: Caller,
  info: GraphQLResolveInfo | undefined,
): Set<string> | undefined {
  const { options } = spec
  if (!info || !(options.prune ?? config.prune) || options.callback || args.select) return undefined
  if (findSpec(findField(info)) !== spec) warnNotPruned(spec, info, 'middleware around its resolver')
  if (!isUnwrapped(spec, info)) return undefined
  const datamodel = facts.datamodel(config.dmmf)
  const needed = spec.isConnection
    ? listNodeColumns(model, datamodel, info)
    : listNeededColumns(model, datamodel, info)
  if (!needed || findAccess(getDelegate(object, model.name), model.name, 'findMany').kind === 'plain')
    return needed
  warnNotPruned(spec, info, `a query extension or wrapper of the client's ${model.name}`)
  return undefined
}

/** The same as `listNeededColumns`, for a connection's `nodes` and `edges` together. */
function listNodeColumns(
  model: Model,
  datamodel: Datamodel,
  info: GraphQLResolveInfo,
): Set<string> | undefined {
  const { selections, isPlain } = findNodeSelections(info)
  const lists = selections.map((selection) => listNeededColumns(model, datamodel, selection.info))
  return isPlain && lists.every((list) => list !== undefined)
    ? new Set(lists.flatMap((list) => [...list]))
    : undefined
}

/** The `fetch` of a load for only the `needed` columns, whose rows then refuse a read of any other column. */
export function guardFetch(
  fetch: Load['fetch'],
  spec: FieldSpec,
  model: Model,
  needed: ReadonlySet<string>,
): Load['fetch'] {
  return async (sender, parents) => {
    const outcomes = await fetch(sender, parents)
    guardPruned(model, needed, listAllRows(spec, outcomes))
    return outcomes
  }
}

function warnNotPruned(spec: FieldSpec, info: GraphQLResolveInfo, reader: string): void {
  const field = `${info.parentType?.name}.${info.fieldName}`
  const fields = getOrCreate(warned, spec, () => new Set())
  if (fields.has(field)) return
  fields.add(field)
  warn(
    'NOT_PRUNED',
    `prisma-assoc: ${field} is not pruned, since ${reader} may read any column. ` +
      'Name its columns with a select in preloadOpts, or give it { prune: false }.',
  )
}

const guards = new WeakMap<Model, object>()

/** A `fieldResolver` given to `execute` cannot be seen. If such a resolver reads a pruned column, it gets an error. */
export function guardPruned(model: Model, needed: ReadonlySet<string>, rows: object[]): void {
  const [first] = rows
  // A needed column that is missing is one that the client omits, and must read as undefined.
  if (!first || !isOrdinary(first) || [...needed].some((name) => !(name in first))) return
  const guard = getOrCreate(guards, model, () => createGuard(model))
  if ([...model.columns.keys()].some((name) => !(name in first)))
    for (const row of rows) Object.setPrototypeOf(row, guard)
}

function createGuard({ name: model, columns }: Model): object {
  const guard = Object.create(null, Object.getOwnPropertyDescriptors(Object.prototype)) as object
  for (const name of columns.keys()) {
    Object.defineProperty(guard, name, {
      get() {
        throw new AssocError(
          'UNSUPPORTED',
          `${model}.${name} was read, but no selected field has that name. Turn prune off for this field.`,
        )
      },
      set(this: Fields, value: unknown) {
        setField(this, name, value)
      },
    })
  }
  return guard
}

/** The columns that a field's selection reads. `undefined` if any code but ours gets to see the rows. */
function listNeededColumns(
  model: Model,
  datamodel: Datamodel,
  info: GraphQLResolveInfo,
): Set<string> | undefined {
  const type = getNamedType(info.returnType)
  if (!is('GraphQLObjectType', type) || type.isTypeOf) return undefined
  const needed = new Set<string>()
  for (const { nodes } of collectFields(info.fieldNodes, type, info).values()) {
    const name = nodes[0].name.value
    if (name === '__typename') continue
    const field = type.getFields()[name] as Field | undefined
    const spec = findSpec(field)
    if (spec?.isRoot) continue
    if (spec) {
      const first = readFirstStep(spec.name)
      // A resolver that infers the model from the row's fields needs every field.
      if (findNamedModel(spec, type.name, datamodel) !== model.name || !model.relationFields.has(first))
        return undefined
      for (const column of datamodel.relation(model.name, first).from) needed.add(column.name)
    } else if (model.columns.has(name) && isPlainField(field)) needed.add(name)
    else return undefined
  }
  return needed
}
