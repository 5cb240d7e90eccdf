import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import type { Dmmf } from '../types/dmmf.js'
import { createCatalogue } from './catalogue.js'
import { Datamodel } from './datamodel.js'
import { scanSchema } from './scan-schema.js'

const datamodelsByText = new Map<string, Datamodel>()
const datamodelsByDmmf = new WeakMap<object, Datamodel>()

export function readSchemaText(text: string): Datamodel {
  const datamodel = datamodelsByText.get(text) ?? new Datamodel(scanSchema(text))
  if (datamodel.definitions.size === 0) {
    throw new AssocError(
      'NO_METADATA',
      'The client carries no Prisma schema to read relations from. Check that it is a generated Prisma client. ' +
        'For a test double, pass the result of getDMMF (@prisma/internals) as configure({ client, dmmf }): ' +
        'see prisma-assoc/docs/testing.md.',
    )
  }
  datamodelsByText.set(text, datamodel)
  return datamodel
}

export function readDmmf(dmmf: Dmmf): Datamodel {
  let datamodel = datamodelsByDmmf.get(dmmf)
  if (datamodel) return datamodel
  const given = 'datamodel' in dmmf ? dmmf.datamodel : dmmf
  const isFull = given?.models?.every?.((model) => model.fields?.every((field) => field.isList !== undefined))
  if (!isFull) {
    throw new AssocError(
      'NO_METADATA',
      `The dmmf option is not a full DMMF: ${show(dmmf)}. Prisma 7 strips the keys from Prisma.dmmf. ` +
        'Leave the option out, or pass the result of getDMMF (@prisma/internals).',
    )
  }
  datamodel = new Datamodel(createCatalogue(given))
  datamodelsByDmmf.set(dmmf, datamodel)
  return datamodel
}

/** The schemas of the clients that this process has used so far. */
export const listDatamodels = (): Datamodel[] => [...datamodelsByText.values()]
