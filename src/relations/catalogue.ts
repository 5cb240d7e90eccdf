import type { DmmfDatamodel, DmmfEnum, DmmfModel } from '../types/dmmf.js'

/** A DMMF whose parts are read on demand: a first load needs two models of what may be hundreds. */
export interface Catalogue {
  readonly models: ReadonlyMap<string, CatalogueEntry>
  readonly enums: ReadonlyMap<string, () => DmmfEnum>
}

/** The columns of a B-tree index that covers all of a table's rows. */
export type Index = readonly { readonly name: string; readonly descending: boolean }[]

interface CatalogueEntry {
  /** A quick test of whether the model has the field. `false` is certain, but `true` may be wrong. */
  mayHave(field: string): boolean
  read(): DmmfModel
  readonly mayBeView: boolean
  /** Absent if the catalogue was made from a DMMF: indexes are read only from schema text. */
  readIndexes?(): Index[]
}

export function createCatalogue({ models, enums = [] }: DmmfDatamodel): Catalogue {
  const toEntry = (model: DmmfModel): CatalogueEntry => ({
    mayHave: () => true,
    read: () => model,
    // A DMMF does not mark views, but Prisma allows no primary key on a view.
    mayBeView: !model.primaryKey && !model.fields.some((field) => field.isId),
  })
  return {
    models: new Map(models.map((model) => [model.name, toEntry(model)])),
    enums: new Map(enums.map((definition) => [definition.name, () => definition])),
  }
}
