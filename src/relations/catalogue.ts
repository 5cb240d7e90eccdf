import type { DmmfDatamodel, DmmfEnum, DmmfModel } from '../types/dmmf.js'

/** A DMMF whose parts are read on demand: a first load needs two models of what may be hundreds. */
export interface Catalogue {
  readonly models: ReadonlyMap<string, CatalogueEntry>
  readonly enums: ReadonlyMap<string, () => DmmfEnum>
}

/** The columns of a B-tree that has all of a table's rows. */
export type Index = readonly { readonly name: string; readonly descending: boolean }[]

interface CatalogueEntry {
  /** A quick test that is never wrongly false. */
  mayHave(field: string): boolean
  read(): DmmfModel
  readonly mayBeView: boolean
  /** Only schema text is read for them. */
  readIndexes?(): Index[]
}

export function createCatalogue({ models, enums = [] }: DmmfDatamodel): Catalogue {
  const toEntry = (model: DmmfModel): CatalogueEntry => ({
    mayHave: () => true,
    read: () => model,
    // A DMMF does not mark views, but Prisma allows them no primary key.
    mayBeView: !model.primaryKey && !model.fields.some((field) => field.isId),
  })
  return {
    models: new Map(models.map((model) => [model.name, toEntry(model)])),
    enums: new Map(enums.map((definition) => [definition.name, () => definition])),
  }
}
