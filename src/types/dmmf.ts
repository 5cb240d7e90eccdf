/** The part of Prisma's DMMF that relations are read from. */
export interface DmmfDatamodel {
  readonly models: readonly DmmfModel[]
  readonly enums?: readonly DmmfEnum[]
}

export interface DmmfModel {
  readonly name: string
  readonly dbName?: string | null
  readonly schema?: string | null
  readonly fields: readonly DmmfField[]
  readonly primaryKey?: { readonly name?: string | null; readonly fields: readonly string[] } | null
  readonly uniqueIndexes?: readonly { readonly name?: string | null; readonly fields: readonly string[] }[]
  readonly uniqueFields?: readonly (readonly string[])[]
}

export interface DmmfField {
  readonly name: string
  readonly kind: string
  readonly type: string
  readonly dbName?: string | null
  readonly isList?: boolean
  readonly isRequired?: boolean
  readonly isId?: boolean
  readonly isUnique?: boolean
  readonly nativeType?: readonly [string, readonly string[]] | null
  readonly relationName?: string | null
  readonly relationFromFields?: readonly string[]
  readonly relationToFields?: readonly string[]
}

export interface DmmfEnum {
  readonly name: string
  readonly values: readonly { readonly name: string; readonly dbName?: string | null }[]
}

export type Dmmf = DmmfDatamodel | { readonly datamodel: DmmfDatamodel }
