import { getNamedType, type GraphQLResolveInfo, isObjectType } from 'graphql'
import { firstStepOf } from '../../loading/loads/path.js'
import type { Datamodel, Model } from '../../relations/datamodel.js'
import { known, namedModel, specOf } from '../field-spec.js'
import { selectedUnder } from '../selection-set.js'

/** The columns that a field's selection reads. Nothing if any code but ours gets to see the rows. */
export function neededColumns(
  model: Model,
  datamodel: Datamodel,
  info: GraphQLResolveInfo,
): Set<string> | undefined {
  const type = getNamedType(info.returnType)
  if (!isObjectType(type) || type.isTypeOf) return undefined
  const needed = new Set<string>()
  for (const { nodes } of selectedUnder(info.fieldNodes, type, info).values()) {
    const name = nodes[0]!.name.value
    if (name === '__typename') continue
    const field = type.getFields()[name]
    const spec = specOf(field)
    if (spec) {
      const first = firstStepOf(spec.name)
      // A model that is told by the row's fields needs them all.
      if (namedModel(spec, type.name, datamodel) !== model.name || !model.relationFields.has(first))
        return undefined
      for (const column of datamodel.relation(model.name, first).from) needed.add(column.name)
    } else if (model.columns.has(name) && (!field?.resolve || known.plain.has(field.resolve)))
      needed.add(name)
    else return undefined
  }
  return needed
}
